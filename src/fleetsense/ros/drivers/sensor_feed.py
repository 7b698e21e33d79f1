"""Takes the numbers from a host's own sensor topics."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy

from fleetsense.core.message_numbers import number_in, stamp_in
from fleetsense.core.protocol import Message
from fleetsense.measurements.messages import Sample, WiringProblem
from fleetsense.measurements.settings import Quantity
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.message_types import message_class
from fleetsense.ros.process_clock import process_clock

_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""It matches any driver."""
_HEADROOM = 5
"""At most this many times `max_rate` is taken from a topic: enough to tell that it floods."""
_CHECK_PERIOD = 2.0
"""Real seconds."""


class SensorFeed:
    """It polls the topics, on a node that no executor spins.

    An executor would call back for every message of a flood, in the process that drives the robot.
    This way DDS drops the excess.
    """

    def __init__(
        self, node: FleetNode, quantities: Iterable[Quantity], deliver: Callable[[Message], None]
    ) -> None:
        self._node, self._deliver = node, deliver
        self._listener = Node(
            "logger_inputs",
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("use_sim_time", value=False)],
        )
        self._topics = [_SensorTopic(self._listener, quantity) for quantity in quantities]
        process_clock().on_tick(node, self._poll)
        node.every_real(_CHECK_PERIOD, self._check)

    def close(self) -> None:
        self._listener.destroy_node()

    def _poll(self) -> None:
        now = self._node.now
        for topic in self._topics:
            for sample in topic.take(now):
                self._deliver(sample)

    def _check(self) -> None:
        for topic in self._topics:
            self._deliver(WiringProblem(topic.quantity.name, topic.problem()))


class _SensorTopic:
    """One quantity's subscription."""

    def __init__(self, node: Node, quantity: Quantity) -> None:
        self.quantity = quantity
        self._node, self._name = node, node.resolve_topic_name(quantity.topic)
        self._subscription: Any = None
        self._unreadable, self._due, self._heard_at = "", 0.0, -_CHECK_PERIOD
        try:
            kind = message_class(quantity.type)
        except ValueError as error:
            self._unreadable = str(error)
            return
        try:
            self._subscription = node.create_subscription(kind, quantity.topic, _ignore, _QOS)
        except RuntimeError:
            # DDS allows a topic one type in each process.
            self._unreadable = f"the robot uses it with another type than {quantity.type}"

    def take(self, now: float) -> list[Sample]:
        if self._subscription is None or now < self._due:
            return []
        messages: list[Any] = []
        with (handle := self._subscription.handle):
            kind = self._subscription.msg_type
            while len(messages) < _QOS.depth and (taken := handle.take_message(kind, False)):
                messages.append(taken[0])
        if not messages:
            return []
        self._heard_at = time.monotonic()
        self._due = now + min(1.0, len(messages) / (_HEADROOM * self.quantity.max_rate))
        name, field = self.quantity.name, self.quantity.field
        samples = []
        for message in messages:
            try:
                samples.append(Sample(name, stamp_in(message), number_in(message, field)))
                self._unreadable = ""
            except ValueError as error:
                self._unreadable = str(error)
        if len(samples) == _QOS.depth and samples[0].time is None:
            # The logger keeps the first few of a flood, and dates them now.
            samples.reverse()
        return samples

    def problem(self) -> str:
        wanted = self.quantity.type
        if time.monotonic() - self._heard_at >= _CHECK_PERIOD:
            types = [end.topic_type for end in self._node.get_publishers_info_by_topic(self._name)]
            if types and wanted not in types:
                cure = f"set measurements.{self.quantity.name}.type"
                return f"{self._name} is {min(types)}, not {wanted}; {cure}"
        return self._unreadable and f"{self._name} cannot be read: {self._unreadable}"


def _ignore(message: Any) -> None:
    """Never called."""
