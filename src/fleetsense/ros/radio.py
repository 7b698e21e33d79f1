"""Sends a packet to the hosts that need it, so that the rest of the fleet does not pay for it.

Each kind has a shared topic, such as /radio/intent, and each host that listens has a topic of its
own below that, such as /radio/intent/to/robot2. A packet goes either on the shared topic or on the
hosts' own, never on both. The shared one is connected from the start, and is used in any doubt.
"""

import math
import time
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node

from fleetsense.core.names import ROS_NAME, namespace_of
from fleetsense.core.protocol import Addressed, Packet
from fleetsense.core.radio import RadioSettings, goes_to_one_robot
from fleetsense.monitor.messages import Heartbeat
from fleetsense.record.truth import Traffic
from fleetsense.robot.messages import Intent
from fleetsense.ros.topics import RADIO, TOPICS

_TO = "/to/"

# Real seconds.
_SETTLES_IN = 4.0
"""A subscriber finds a publisher by itself, and Fast DDS repeats a lost announcement after 3 s."""
_UNUSED_FOR = 600.0
_LOOK_AGAIN = 30.0
_LOOK_AGAIN_IN_DOUBT = 2.0


def has_own_topics(kind: type[Packet], radio: RadioSettings) -> bool:
    return issubclass(kind, Addressed | Heartbeat | Intent) or goes_to_one_robot(kind, radio)


def own_topic(shared: str, host: str) -> str:
    return f"{shared}{_TO}{namespace_of(host)}"


@dataclass
class _Link:
    """A publisher on one host's own topic."""

    publisher: Any
    used_at: float
    matched_at: float = math.inf

    def is_connected(self, now: float) -> bool:
        self.used_at = now
        is_matched = self.publisher.get_subscription_count()
        self.matched_at = min(self.matched_at, now) if is_matched else math.inf
        return now - self.matched_at >= _SETTLES_IN


class Transmitter:
    """One node's publishers for one kind of packet."""

    def __init__(self, node: Node, shared: Any) -> None:
        self._node, self._shared = node, shared
        self._links: dict[str, _Link] = {}
        self._listeners = _Listeners(node, shared)
        self._tidy_at = 0.0

    def publish(self, raw: Any, audience: Collection[str] | None) -> None:
        """With no audience, the packet is for everybody."""
        for publisher in [self._shared] if audience is None else self._ways_to(audience):
            publisher.publish(raw)

    def _ways_to(self, audience: Collection[str]) -> list[Any]:
        now = time.monotonic()
        if now >= self._tidy_at:
            self._tidy_at = now + _UNUSED_FOR
            for host in [h for h, link in self._links.items() if now - link.used_at > _UNUSED_FOR]:
                self._node.destroy_publisher(self._links.pop(host).publisher)
        if self._listeners.has_outsider(now):
            return [self._shared]
        links = [self._links.get(host) or self._link_to(host, now) for host in audience]
        ready = [link.publisher for link in links if link and link.is_connected(now)]
        return ready if len(ready) == len(links) else [self._shared]

    def _link_to(self, host: str, now: float) -> _Link | None:
        """The name may come from any packet, so it gets a publisher only if such a host listens."""
        topic = own_topic(self._shared.topic_name, host)
        if not ROS_NAME.fullmatch(namespace_of(host)) or not self._node.count_subscribers(topic):
            return None
        # With no handlers of events the executor never holds it, so it is safe to destroy.
        no_events = PublisherEventCallbacks(use_default_callbacks=False)
        publisher = self._node.create_publisher(
            self._shared.msg_type, topic, RADIO, event_callbacks=no_events
        )
        self._links[host] = _Link(publisher, now)
        return self._links[host]


class _Listeners:
    """Knows whether a shared topic has a listener with no topic of its own.

    That is `ros2 topic echo`, a recorder, a bridge, or a node of an earlier release.
    """

    def __init__(self, node: Node, shared: Any) -> None:
        self._node, self._shared = node, shared
        self._count, self._looked_at = -1, -math.inf
        self._has_outsider = True
        self._hosts: set[bytes] = set()
        """The ids of the subscriptions that are known to be hosts'."""

    def has_outsider(self, now: float) -> bool:
        count, since = self._shared.get_subscription_count(), now - self._looked_at
        self._has_outsider |= count != self._count
        if since >= (_LOOK_AGAIN_IN_DOUBT if self._has_outsider else _LOOK_AGAIN):
            found = self._node.get_subscriptions_info_by_topic(self._shared.topic_name)
            ends = {bytes(end.endpoint_gid): end for end in found}
            self._hosts = {i for i, end in ends.items() if i in self._hosts or self._is_a_host(end)}
            self._has_outsider = len(self._hosts) < max(count, len(found))
            self._count, self._looked_at = count, now
        return self._has_outsider

    def _is_a_host(self, listener: Any) -> bool:
        """A recorder of everything listens to hosts' own topics too, but it counts no packets."""
        name = listener.node_name, listener.node_namespace
        try:
            heard = self._node.get_subscriber_names_and_types_by_node(*name)
            sent = dict(self._node.get_publisher_names_and_types_by_node(*name))
        except RuntimeError:
            # The node has just ended, or its name is not known yet.
            return False
        own = [topic for topic, _ in heard if topic.startswith(self._shared.topic_name + _TO)]
        return len(own) == 1 and self._node.resolve_topic_name(TOPICS[Traffic].name) in sent
