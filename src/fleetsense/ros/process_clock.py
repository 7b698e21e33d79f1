"""One source of ROS time for all nodes of a process.

rclpy gives each node its own subscription to /clock, and messages are a robot's main load.
Its timers do not suit protocols either: resetting one at each wake-up floods the events executor.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from rclpy.clock import Clock as TimerClock
from rclpy.clock_type import ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from fleetsense.core.steady_time import SteadyTime
from fleetsense.ros.conversions import to_seconds
from fleetsense.ros.fleet_time import FleetTime

CLOCK_TOPIC = "/clock"
_REAL_TIME_TICK = 0.02


def every_real(node: Node, seconds: float, callback: Callable[[], None]) -> None:
    """A timer on the steady clock. One on the node's clock stalls if the system's is set back."""
    node.create_timer(seconds, callback, clock=TimerClock(clock_type=ClockType.STEADY_TIME))


class ProcessClock:
    """Holds the process's one subscription to /clock, and wakes its protocols."""

    def __init__(self) -> None:
        self._subscription: Any = None
        self._time_sources: list[Callable[[Clock], None]] = []
        self._listeners: list[Callable[[], None]] = []
        self._simulated_time = 0.0
        self._has_ticked = False
        self.has_a_source = False
        """Whether /clock has been heard, if only to say zero, as a paused Gazebo does."""
        self._steady = SteadyTime()
        self.fleet = FleetTime()

    @property
    def is_awaited(self) -> bool:
        """Simulated time reads zero until it first moves, however far the mission is."""
        return self._subscription is not None and not self._has_ticked

    @property
    def is_real(self) -> bool:
        return self._subscription is None

    def now(self, node: Node) -> float:
        if self._subscription is None:
            return self.fleet.now()
        jumps, now = self._steady.jumps_back, self._steady.read(self.ros_time(node))
        if self._steady.jumps_back > jumps:
            text = "The clock jumped back; going on from where it was"
            node.get_logger().warning(text, throttle_duration_sec=5.0)
        return now

    def ros_time(self, node: Node) -> float:
        if self._subscription is None:
            return node.get_clock().now().nanoseconds / 1e9
        return self._simulated_time

    def subscribe(self, node: Node, time_source: Callable[[Clock], None], qos: QoSProfile) -> Any:
        """Stands in for a node's own subscription, and keeps that node's clock set."""
        self._time_sources.append(time_source)
        if self._subscription is None:
            self._subscription = Node.create_subscription(
                node, Clock, CLOCK_TOPIC, self._on_clock, qos
            )
        return self._subscription

    def on_tick(self, node: Node, listener: Callable[[], None]) -> None:
        """Calls the listener whenever the time has moved on."""
        if self._subscription is None and not self._listeners:
            every_real(node, _REAL_TIME_TICK, self._tick)
        self._listeners.append(listener)

    def _on_clock(self, message: Clock) -> None:
        time, has_heard_zero = to_seconds(message.clock), self.has_a_source
        self.has_a_source = True
        if not self._has_ticked:
            if not time:
                return
            self._has_ticked = True
            if has_heard_zero:
                self._tick()
        self._simulated_time = time
        for time_source in self._time_sources:
            time_source(message)
        self._tick()

    def _tick(self) -> None:
        for listener in self._listeners:
            listener()


@cache
def process_clock() -> ProcessClock:
    return ProcessClock()
