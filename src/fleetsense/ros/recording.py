"""Subscribes to topics for a recording, at whatever QoS their publishers offer."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from fleetsense.ros.conversions import type_name
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.robot_topics import Disposable
from fleetsense.ros.topics import Topic

_CHECK_PERIOD = 0.5
"""Real seconds."""
_TOPICS_A_CHECK = 50


@dataclass
class _Tap:
    """One recorded topic's subscription."""

    message_type: Any
    qos: QoSProfile
    take: Callable[[bytes], None]
    has_heard: bool = False
    subscriptions: list[Disposable] = field(default_factory=list)

    def hear(self, qos: QoSProfile, data: bytes) -> None:
        # An outdated subscription is only ignored: destroying it can crash rclpy's executor.
        if qos is self.qos:
            self.has_heard = True
            self.take(data)


class Taps:
    """DDS delivers nothing from a publisher that offers less than a subscriber asks for."""

    def __init__(self, node: FleetNode) -> None:
        self._node, self._taps = node, dict[str, _Tap]()
        self._unchecked: list[str] = []
        self._said: set[str] = set()
        node.every_real(_CHECK_PERIOD, self._check_some)

    def add(
        self, topic: str, message_type: Any, qos: QoSProfile, take: Callable[[bytes], None]
    ) -> None:
        self._taps[topic] = _Tap(message_type, qos, take)
        self._subscribe(topic)

    def end_if_quiet(self, topic: str) -> None:
        """For a robot that has left."""
        if (tap := self._taps.get(topic)) is not None:
            tap.subscriptions = [each for each in tap.subscriptions if not each.end_if_quiet()]
            if not tap.subscriptions:
                del self._taps[topic]
                self._unchecked = []

    def __contains__(self, topic: str) -> bool:
        return topic in self._taps

    def _subscribe(self, topic: str) -> None:
        tap = self._taps[topic]
        hear, where = partial(tap.hear, tap.qos), Topic(topic, tap.qos)
        tap.subscriptions.append(Disposable(self._node, tap.message_type, where, hear, raw=True))

    def _check_some(self) -> None:
        unchecked = self._unchecked or list(self._taps)
        self._unchecked = unchecked[_TOPICS_A_CHECK:]
        for topic in unchecked[:_TOPICS_A_CHECK]:
            self._check(topic, self._taps[topic])

    def _check(self, topic: str, tap: _Tap) -> None:
        wanted, offers = type_name(tap.message_type), []
        for publisher in self._node.get_publishers_info_by_topic(topic):
            if publisher.topic_type == wanted:
                offers.append(publisher.qos_profile)
            else:
                self._warn(f"{topic} is not recorded as {publisher.topic_type}; publish {wanted}")
        reliability, durability, lacks = tap.qos.reliability, tap.qos.durability, []
        best_effort, volatile = ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE
        if reliability != best_effort and any(qos.reliability == best_effort for qos in offers):
            reliability = best_effort
            lacks.append("best effort")
        if durability != volatile and any(qos.durability == volatile for qos in offers):
            durability = volatile
            lacks.append("volatile")
        if not lacks:
            return
        # A new latched subscription would be sent again what has been recorded already.
        durability = volatile if tap.has_heard else durability
        tap.qos = QoSProfile(depth=tap.qos.depth, reliability=reliability, durability=durability)
        self._subscribe(topic)
        self._warn(
            f"{topic} has a publisher whose QoS is {' and '.join(lacks)}; it is now recorded that "
            "way, so some of its messages may be missing"
        )

    def _warn(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._node.get_logger().warning(text)
            # Under `fleetsense run` the log is a file, and only standard output is seen.
            with suppress(OSError):
                print(f"warning: {text}", flush=True)
