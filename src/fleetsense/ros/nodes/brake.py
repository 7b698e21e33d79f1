"""The command timeout that a TurtleBot3 and Gazebo's drive lack. It needs a process of its own."""

from rclpy.qos import qos_profile_sensor_data

from fleetsense.robot.messages import STOP, Velocity
from fleetsense.robot.model import COMMAND_TIMEOUT
from fleetsense.ros.drivers.wheels import Wheels, from_command
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.process_clock import process_clock


class BrakeNode(FleetNode):
    """In a robot's namespace it guards that robot; outside of any, all of them."""

    def __init__(self) -> None:
        super().__init__("brake")
        own = self.robot_name()
        for name in self.scenario.starts:
            if own in ("", name):
                process_clock().on_tick(self, _Brake(self, name, "" if own else f"/{name}/").check)


class _Brake:
    """Repeats its stop for as long as nobody drives.

    It may have missed the last command, as when it starts late, and the base may miss a stop.
    """

    def __init__(self, node: FleetNode, name: str, namespace: str) -> None:
        settings = node.scenario.settings_of(name)
        topic = namespace + settings.body.topics.cmd_vel
        self._node, self._name = node, name
        self._is_fresh, self._is_moving = True, False
        self._due = self._looked_at = 0.0
        self._wheels = Wheels(node, settings, topic)
        node.subscribe(self._wheels.kind, topic, qos_profile_sensor_data, from_command, self._hear)

    def check(self) -> None:
        now = self._node.now
        # By the tick before: after a hitch of this process, commands may still be in its queue.
        if not self._is_fresh and self._looked_at >= self._due:
            self._stop()
        if self._is_fresh:
            self._is_fresh, self._due = False, now + COMMAND_TIMEOUT
        self._looked_at = now

    def _stop(self) -> None:
        self._wheels.command(STOP)
        if self._is_moving:
            self._node.get_logger().warning(f"{self._name}'s commands have ceased; stopping it")
        self._hear(STOP)

    def _hear(self, velocity: Velocity) -> None:
        self._is_fresh, self._is_moving = True, velocity != STOP
