"""Passes Nav2's velocities to the wheels, so that none gets there unless this process is alive."""

from collections.abc import Iterator

from rclpy.qos import QoSProfile

from fleetsense.robot.messages import STOP, Velocity
from fleetsense.robot.model import FROM_NAV2, RobotSettings
from fleetsense.ros.drivers.wheels import Wheels, from_command
from fleetsense.ros.fleet_node import FleetNode

_LATEST_ONLY = QoSProfile(depth=1)
_NAV2_OUTPUTS = ("collision_monitor", "velocity_smoother", "controller_server", "docking_server")


class Nav2Gate:
    """The relay from Nav2's output to `cmd_vel`."""

    def __init__(self, node: FleetNode, settings: RobotSettings) -> None:
        self.wheels = Wheels(node, settings, settings.body.topics.cmd_vel)
        self._node, self._is_open = node, False
        node.subscribe(self.wheels.kind, FROM_NAV2, _LATEST_ONLY, from_command, self._pass_on)

    def set(self, is_open: bool) -> None:
        """A stop goes straight to the wheels, whatever Nav2 still sends."""
        self._is_open = is_open
        if not is_open:
            self.wheels.command(STOP)

    def problems(self) -> Iterator[str]:
        topic = self._node.resolve_topic_name(self.wheels.topic)
        for end in self._node.get_publishers_info_by_topic(topic):
            if end.node_name in _NAV2_OUTPUTS:
                yield f"{end.node_name} drives {topic} unguarded; send its output to {FROM_NAV2}"

    def _pass_on(self, velocity: Velocity) -> None:
        if self._is_open:
            self.wheels.command(velocity)
