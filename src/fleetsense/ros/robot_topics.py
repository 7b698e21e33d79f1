"""Follows one topic of every robot, as robots join and leave."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node

from fleetsense.core.names import ROS_NAME
from fleetsense.ros.topics import Topic


class RobotTopics:
    """A subscription in each robot's namespace."""

    def __init__(
        self, node: Node, message_type: Any, topic: Topic, see: Callable[[str, Any], None]
    ) -> None:
        self._node, self._type, self._topic, self._see = node, message_type, topic, see
        self._subscriptions: dict[str, Any] = {}

    def follow(self, robots: Collection[str]) -> None:
        for name in [name for name in self._subscriptions if name not in robots]:
            self._node.destroy_subscription(self._subscriptions.pop(name))
        for name in robots:
            if name not in self._subscriptions and ROS_NAME.fullmatch(name):
                self._subscriptions[name] = self._node.create_subscription(
                    self._type,
                    f"/{name}/{self._topic.name}",
                    partial(self._on_message, name),
                    self._topic.qos,
                    # An executor may hold on to the handlers of a subscription that is gone.
                    event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
                )

    def _on_message(self, name: str, raw: Any) -> None:
        if name in self._subscriptions:
            self._see(name, raw)
