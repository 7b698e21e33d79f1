"""The command timeout that a TurtleBot3 and Gazebo's drive lack. It needs a process of its own."""

import math

from rclpy.qos import qos_profile_sensor_data

from fleetsense.robot.messages import STOP, Velocity
from fleetsense.robot.model import COMMAND_TIMEOUT
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.wheels import Wheels, from_command


class BrakeNode(FleetNode):
    """In a robot's namespace it guards that robot; outside of any, all of them."""

    def __init__(self) -> None:
        super().__init__("brake")
        own = self.robot_name()
        for name in self.scenario.starts:
            if own in ("", name):
                process_clock().on_tick(self, _Brake(self, name, "" if own else f"/{name}/").watch)


class _Brake:
    def __init__(self, node: FleetNode, name: str, namespace: str) -> None:
        settings = node.scenario.settings_of(name)
        topic = namespace + settings.body.topics.cmd_vel
        self._node, self._name, self._due = node, name, math.inf
        self._wheels = Wheels(node, settings, topic)
        node.subscribe(self._wheels.kind, topic, qos_profile_sensor_data, from_command, self._hear)

    def watch(self) -> None:
        if self._node.now > self._due:
            self._due = math.inf
            self._wheels.command(STOP)
            self._node.get_logger().warning(f"{self._name}'s commands have ceased; stopping it")

    def _hear(self, velocity: Velocity) -> None:
        # A simulated clock reads 0 until its first message.
        now = self._node.now
        self._due = now + COMMAND_TIMEOUT if now and velocity != STOP else math.inf
