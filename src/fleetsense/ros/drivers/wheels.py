"""Velocity commands, as Twist or TwistStamped."""

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from fleetsense.robot.messages import STOP, Velocity
from fleetsense.robot.model import RobotSettings
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import RELIABLE


def command_type(settings: RobotSettings) -> Any:
    return TwistStamped if settings.stamped_cmd_vel else Twist


def from_command(command: Any) -> Velocity:
    twist = getattr(command, "twist", command)
    return Velocity(twist.linear.x, twist.angular.z)


class Wheels:
    """The publisher of one robot's velocity commands."""

    def __init__(self, node: FleetNode, settings: RobotSettings, topic: str) -> None:
        self.kind, self.topic = command_type(settings), topic
        self._node = node
        self._publisher = node.create_publisher(self.kind, topic, RELIABLE)

    def command(self, velocity: Velocity) -> None:
        twist = conversions.to_twist(velocity)
        if self.kind is TwistStamped:
            header = conversions.header(self._node.ros_time, "base_link")
            twist = TwistStamped(header=header, twist=twist)
        self._publisher.publish(twist)

    def stop(self) -> None:
        """Sends a last stop as the process ends, since a TurtleBot3 keeps its last command."""
        self.command(STOP)
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))
