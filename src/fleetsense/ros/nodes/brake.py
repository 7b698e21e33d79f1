"""The command timeout that a TurtleBot3 and Gazebo's drive lack. It needs a process of its own."""

from typing import Any

from action_msgs.srv import CancelGoal
from builtin_interfaces.msg import Time
from rclpy.qos import qos_profile_sensor_data

from fleetsense.robot.messages import STOP, Velocity
from fleetsense.robot.model import ALIVE, BRAKED, COMMAND_TIMEOUT, MANOEUVRING, Docking
from fleetsense.ros.drivers.dock_client import ACTIONS, cancel_service
from fleetsense.ros.drivers.nav2_client import CANCEL
from fleetsense.ros.drivers.wheels import Wheels, from_command
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.topics import RELIABLE


class BrakeNode(FleetNode):
    """In a robot's namespace it guards that robot; outside of any, all of them."""

    def __init__(self) -> None:
        super().__init__("brake")
        own = self.robot_name()
        for name in self.scenario.starts:
            if own in ("", name):
                namespace = "" if own else f"/{name}/"
                process_clock().on_tick(self, _Brake(self, name, namespace).watch)
                process_clock().on_tick(self, _GoalBrake(self, name, namespace).watch)


class _Timeout:
    """Runs out when nothing has been heard for as long as a command may last."""

    def __init__(self) -> None:
        self._is_fresh = True
        self._due = self._looked_at = 0.0

    def restart(self) -> None:
        self._is_fresh = True

    def has_run_out(self, now: float) -> bool:
        if self._is_fresh:
            self._is_fresh, self._due = False, now + COMMAND_TIMEOUT
        # Judged by the previous tick: after a delay of this process, messages may still be queued.
        before, self._looked_at = self._looked_at, now
        return before >= self._due


class _Brake:
    """Repeats its stop for as long as nobody drives.

    It may have missed the last command, as when it starts late, and the base may miss a stop.
    """

    def __init__(self, node: FleetNode, name: str, namespace: str) -> None:
        settings = node.scenario.settings_of(name)
        topic = namespace + settings.body.topics.cmd_vel
        self._node, self._name = node, name
        self._timeout, self._is_moving = _Timeout(), False
        self._wheels = Wheels(node, settings, topic)
        node.subscribe(self._wheels.kind, topic, qos_profile_sensor_data, from_command, self._hear)
        if settings.may_dock and settings.docking != Docking.NAV2:
            # A Create 3 that docks takes no velocities, and a stop would only fight it.
            node.create_subscription(
                Time, namespace + MANOEUVRING, lambda _: self._timeout.restart(), RELIABLE
            )

    def watch(self) -> None:
        if self._timeout.has_run_out(self._node.now):
            self._wheels.command(STOP)
            if self._is_moving:
                self._node.get_logger().warning(f"{self._name}'s commands have ceased; stopping it")
            self._hear(STOP)

    def _hear(self, velocity: Velocity) -> None:
        self._timeout.restart()
        self._is_moving = velocity != STOP


class _GoalBrake:
    """Cancels the goals of a robot's process that falls silent, as a goal outlives its client."""

    def __init__(self, node: FleetNode, name: str, namespace: str) -> None:
        self._node, self._name = node, name
        self._timeout = _Timeout()
        self._last_heard: Time | None = None
        settings, services = node.scenario.settings_of(name), [CANCEL]
        if settings.may_dock:
            docking = Docking.NAV2 if settings.docking == Docking.NAV2 else Docking.CREATE3
            services += map(cancel_service, ACTIONS[docking])
        self._cancellers: list[Any] = [
            node.create_client(CancelGoal, namespace + service) for service in services
        ]
        self._notice = node.create_publisher(Time, namespace + BRAKED, RELIABLE)
        node.create_subscription(Time, namespace + ALIVE, self._hear, RELIABLE)

    def watch(self) -> None:
        is_silent = self._timeout.has_run_out(self._node.now)
        if not is_silent or self._last_heard is None:
            return
        if ready := [canceller for canceller in self._cancellers if canceller.service_is_ready()]:
            self._notice.publish(self._last_heard)
            self._last_heard = None
            for canceller in ready:
                canceller.call_async(CancelGoal.Request())
            self._node.get_logger().warning(f"{self._name} is silent; cancelling its goals")

    def _hear(self, stamp: Time) -> None:
        self._timeout.restart()
        self._last_heard = stamp
