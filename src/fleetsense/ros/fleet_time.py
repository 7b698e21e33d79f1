"""Keeps a process that runs in real time on the fleet's time, by the topic `/fleet/time`."""

import os
import sys
import time
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from fleetsense.core.fleet_clock import BEAT_PERIOD, FleetClock, Reaction
from fleetsense.core.steady_time import SteadyTime
from fleetsense.ros.conversions import to_seconds, to_time

TOPIC = "/fleet/time"
# An old time is of no use, so none is queued or sent again.
_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_CARRIED = "FLEETSENSE_CLOCK_OFFSET"
_WORTH_A_WARNING = 2.0


class FleetTime:
    """The driver of a process's `FleetClock`."""

    def __init__(self) -> None:
        self.must_restart = False
        self.on_leap: list[Callable[[float], None]] = []
        carried = os.environ.pop(_CARRIED, "")
        self._clock = FleetClock(float(carried or _system_offset()), is_set=bool(carried))
        self._steady = SteadyTime()
        self._node: Node | None = None
        self._publisher: Any = None
        self._told_at = self._warned_of = 0.0

    def now(self) -> float:
        # A slew takes back a few milliseconds, which are waited out.
        return self._steady.read(time.monotonic() + self._clock.offset)

    def follow(self, node: Node) -> None:
        """One node of the process listens for all."""
        if self._node is None:
            self._node = node
            self._publisher = node.create_publisher(Time, TOPIC, _QOS)
            node.create_subscription(Time, TOPIC, self._hear, _QOS)

    def lead(self) -> None:
        self._clock.leads = True

    def update(self) -> None:
        """Call it between callbacks, so that no protocol sees a leap before it is told."""
        if self._node is None:
            return
        system = _system_offset()
        self._clock.follow_system(system)
        self._pass_on_a_leap()
        if self._clock.leads and time.monotonic() - self._told_at >= BEAT_PERIOD:
            self._clock.beat(system)
            self._tell()
        lead = self._clock.offset - system
        if abs(lead - self._warned_of) > _WORTH_A_WARNING:
            self._warned_of = lead
            if abs(lead) > _WORTH_A_WARNING:
                side = "behind" if lead > 0 else "ahead of"
                text = f"This computer's clock is {abs(lead):.0f} s {side} the fleet's time"
                self._node.get_logger().warning(f"{text}; going by the fleet's")

    def restart(self) -> None:
        """Replaces the process. The steady clock runs on, so the offset holds for the new one."""
        offset = {_CARRIED: repr(self._clock.restart_offset)}
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | offset)

    def _hear(self, told: Time) -> None:
        reaction = self._clock.hear(to_seconds(told) - time.monotonic())
        self._pass_on_a_leap()
        if reaction is Reaction.ANSWER and time.monotonic() - self._told_at >= BEAT_PERIOD:
            self._tell()
        elif reaction is Reaction.RESTART and self._node is not None and not self.must_restart:
            self.must_restart = True
            lead = self._clock.offset - self._clock.restart_offset
            text = f"This computer's clock is {lead:.0f} s ahead of the fleet's time"
            self._node.get_logger().warning(f"{text}; starting again by the fleet's")

    def _tell(self) -> None:
        self._told_at = time.monotonic()
        self._publisher.publish(to_time(self.now()))

    def _pass_on_a_leap(self) -> None:
        if seconds := self._clock.take_leap():
            for listener in self.on_leap:
                listener(seconds)


def _system_offset() -> float:
    """In this order, a pause between the readings cannot look like a leap."""
    return time.time() - time.monotonic()
