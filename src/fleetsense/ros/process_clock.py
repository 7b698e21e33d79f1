"""One source of ROS time for all nodes of a process.

rclpy gives each node its own subscription to /clock, and messages are a robot's main load.
Its timers do not suit protocols either: resetting one at each wake-up floods the events executor.
"""

from collections.abc import Callable
from functools import cache
from typing import cast

from rclpy.clock import ROSClock
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from fleetsense.ros.conversions import to_seconds

_TOPIC = "/clock"
_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_REAL_TIME_TICK = 0.02


class ProcessClock:
    def __init__(self) -> None:
        self._nodes: list[Node] = []
        self._listeners: list[Callable[[float], None]] = []
        self._simulated_time: float | None = None

    @property
    def now(self) -> float:
        if self._simulated_time is None:
            return self._nodes[0].get_clock().now().nanoseconds / 1e9
        return self._simulated_time

    def attach(self, node: Node) -> None:
        self._nodes.append(node)
        if not node.get_parameter("use_sim_time").value:
            return
        for subscription in [s for s in node.subscriptions if s.topic_name == _TOPIC]:
            node.destroy_subscription(subscription)
        if self._simulated_time is None:
            self._simulated_time = 0.0
            node.create_subscription(Clock, _TOPIC, self._on_clock, _QOS)

    def on_tick(self, listener: Callable[[float], None]) -> None:
        """Calls the listener with the time whenever that has moved on."""
        if self._simulated_time is None and not self._listeners:
            self._nodes[0].create_timer(_REAL_TIME_TICK, self._tick)
        self._listeners.append(listener)

    def _on_clock(self, message: Clock) -> None:
        self._simulated_time = to_seconds(message.clock)
        time = Time.from_msg(message.clock)
        for node in self._nodes:
            cast(ROSClock, node.get_clock()).set_ros_time_override(time)
        self._tick()

    def _tick(self) -> None:
        now = self.now
        for listener in self._listeners:
            listener(now)


@cache
def process_clock() -> ProcessClock:
    return ProcessClock()
