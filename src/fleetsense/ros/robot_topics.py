"""Follows one topic of every robot, as robots join and leave."""

import time
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node

from fleetsense.core.names import ROS_NAME
from fleetsense.ros.topics import Topic

_QUIET_FOR = 5.0
"""Real seconds."""


class Disposable:
    """A subscription that can be ended. Ending one with a message queued can crash an executor."""

    def __init__(
        self,
        node: Node,
        message_type: Any,
        topic: Topic,
        take: Callable[[Any], None],
        raw: bool = False,
    ) -> None:
        self._node, self._take, self._heard_at = node, take, time.monotonic()
        no_events = SubscriptionEventCallbacks(use_default_callbacks=False)
        self._subscription = node.create_subscription(
            message_type, topic.name, self._hear, topic.qos, event_callbacks=no_events, raw=raw
        )

    def end_if_quiet(self) -> bool:
        """Ends it if nothing publishes there any more, and returns whether it did."""
        is_quiet = time.monotonic() - self._heard_at > _QUIET_FOR
        if not is_quiet or self._node.count_publishers(self._subscription.topic_name):
            return False
        self._node.destroy_subscription(self._subscription)
        return True

    def _hear(self, message: Any) -> None:
        self._heard_at = time.monotonic()
        self._take(message)


class RobotTopics:
    """A subscription in each robot's namespace."""

    def __init__(
        self, node: Node, message_type: Any, topic: Topic, see: Callable[[str, Any], None]
    ) -> None:
        self._node, self._type, self._topic, self._see = node, message_type, topic, see
        self._robots: Collection[str] = ()
        self._subscriptions: dict[str, Disposable] = {}

    def follow(self, robots: Collection[str]) -> None:
        """One that has left is ignored at once, and let go at the first change after it is off."""
        self._robots = robots
        for name in self._subscriptions.keys() - robots:
            if self._subscriptions[name].end_if_quiet():
                del self._subscriptions[name]
        for name in robots:
            if name not in self._subscriptions and ROS_NAME.fullmatch(name):
                topic = Topic(f"/{name}/{self._topic.name}", self._topic.qos)
                take = partial(self._on_message, name)
                self._subscriptions[name] = Disposable(self._node, self._type, topic, take)

    def _on_message(self, name: str, raw: Any) -> None:
        if name in self._robots:
            self._see(name, raw)
