"""Drives a protocol with ROS time and topics."""

import math
import os
import signal
import time
from collections import deque
from collections.abc import Iterable
from functools import partial

from fleetsense.core.protocol import (
    BASE,
    TIME_SLACK,
    Latched,
    Message,
    Packet,
    Protocol,
    next_multiple,
    random_stream,
)
from fleetsense.core.radio import Links, audience_of
from fleetsense.core.state import RobotState
from fleetsense.record.truth import TRAFFIC_PERIOD, Traffic
from fleetsense.robot.messages import Intent
from fleetsense.ros.conversions import ros_type, to_point, to_ros
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.radio import Transmitter, has_own_topics, own_topic
from fleetsense.ros.receiver import Receiver
from fleetsense.ros.topics import RADIO, TOPICS
from fleetsense.scenario import Fault

_FIRST_TICKS = 0.05


class ProtocolNode(FleetNode):
    """The ROS driver of one protocol. A subclass builds its protocol and calls `drive`."""

    wake_delay = 0.0
    least_real_period = 0.0
    """Real seconds between the protocol's wake-ups, however fast a simulated clock runs."""
    _woke_at = -math.inf
    _is_down = False
    """Whether a drill keeps this process silent. Shared by its nodes."""

    def __init__(self, node_name: str, *sections: str) -> None:
        super().__init__(node_name, "radio", *sections)
        description = "Whether packets are dropped by the radio settings, which also guide plans."
        self._emulates = self.parameter("emulate_radio", True, description)

    def drive(self, protocol: Protocol, host: str) -> None:
        self._protocol = protocol
        self._host = host
        position = self.scenario.base if host == BASE else self.scenario.places[host]
        rng = random_stream(self.scenario.seed, "radio", self.get_fully_qualified_name())
        links = Links(self.scenario.radio, rng) if self._emulates else None
        self._receiver = Receiver(host, position, self.scenario.radio.range, links)
        self._outlets = {
            kind: self.publisher_of(kind) for kind in TOPICS if issubclass(kind, protocol.sends)
        }
        self._transmitters = {
            kind: Transmitter(self, outlet)
            for kind, outlet in self._outlets.items()
            if issubclass(kind, Packet)
        }
        for kind in TOPICS:
            if issubclass(kind, protocol.listens):
                self._listen(kind)
        self._traffic = self.publisher_of(Traffic)
        self._sent, self._count_at = 0, 0.0
        self._early: deque[Message] = deque(maxlen=RADIO.depth)
        process_clock().on_tick(self, self._on_tick)
        process_clock().fleet.on_leap.append(protocol.leap)

    @property
    def is_down(self) -> bool:
        return self._is_down

    def allow_drills(self) -> None:
        """Declares `kill_at` and its kin. Call it before `drive`, so the kill comes first."""
        fault = Fault(
            at=self.parameter("kill_at", math.inf, "For drills: the ROS time of a kill."),
            kill=self.get_name(),
            back_at=self.parameter("back_at", 0.0, "And until which it is silent once restarted."),
            every=self.parameter("kill_every", 0.0, "And the seconds after which that repeats."),
        )
        kill_at: float | None = None

        def on_tick() -> None:
            nonlocal kill_at
            if kill_at is None:
                # A process that is started again after a kill lives on until the next.
                kill_at = fault.at if self.now < _FIRST_TICKS else fault.next_kill(self.now)
            if self.now + TIME_SLACK >= kill_at:
                os.kill(os.getpid(), signal.SIGKILL)
            ProtocolNode._is_down = fault.keeps_down(self.now)

        process_clock().on_tick(self, on_tick)

    def deliver(self, message: Message) -> None:
        if self._is_down:
            if isinstance(message, Latched):
                # It comes only once, and a process that started later would get it.
                self._early.append(message)
            return
        if isinstance(message, Packet) and process_clock().is_awaited:
            # Held until the clock runs: stamped zero, the packet would seem old and its sender
            # silent.
            self._early.append(message)
            return
        self._follow_robot(message)
        self.send_all(self._protocol.receive(message, self.now))

    def send_all(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self.send(message)

    def send(self, message: Message) -> None:
        self._follow_robot(message)
        raw = to_ros(message)
        if not isinstance(message, Packet):
            self._outlets[type(message)].publish(raw)
            return
        raw.sent_from = to_point(self._receiver.position)
        self._sent += 1
        listeners = [self._protocol] if isinstance(message, self._protocol.listens) else []
        audience = audience_of(message, listeners, self.scenario.radio, self.now)
        self._transmitters[type(message)].publish(raw, audience)

    def _listen(self, kind: type[Message]) -> None:
        if not issubclass(kind, Packet):
            self.follow(kind, self.deliver)
            return
        names = [TOPICS[kind].name]
        if has_own_topics(kind, self.scenario.radio):
            names.append(own_topic(self.resolve_topic_name(names[0]), self._host))
        for name in names:
            self.subscribe(
                ros_type(kind), name, RADIO, partial(self._hear, kind), self.deliver, raw=True
            )

    def _hear(self, kind: type[Packet], data: bytes) -> Message | None:
        return self._receiver.take(kind, data, self.now)

    def _hear_far_robots(self, now: float) -> None:
        intents: list[Packet] = []
        try:
            intents.extend(self._receiver.far_intents(now))
        except ValueError as error:
            self.report_ignored(TOPICS[Intent].name, error)
        for intent in intents:
            self.deliver(intent)

    def _follow_robot(self, message: Message) -> None:
        if isinstance(message, RobotState):
            self._receiver.position = message.position

    def _on_tick(self) -> None:
        now = self.now
        while self._early and not self._is_down:
            self.deliver(self._early.popleft())
        self._hear_far_robots(now)
        if now + TIME_SLACK >= self._count_at:
            if self._sent:
                self._traffic.publish(to_ros(Traffic(now, self._host, self._sent)))
            self._sent, self._count_at = 0, next_multiple(now, TRAFFIC_PERIOD)
        if now + TIME_SLACK >= self._protocol.next_wake + self.wake_delay and not self._is_down:
            if self.least_real_period:
                if time.monotonic() - self._woke_at < self.least_real_period:
                    return
                self._woke_at = time.monotonic()
            self.send_all(self._protocol.wake(now))
