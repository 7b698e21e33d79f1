"""The nodes that run on each robot."""

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, LaserScan
from std_msgs.msg import Float64

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Pose
from fleetsense.core.protocol import Message
from fleetsense.core.state import RobotState
from fleetsense.robot.messages import Charge, Location, Velocity
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import WARNING_PERIOD
from fleetsense.ros.protocol_node import ProtocolNode
from fleetsense.ros.topics import RELIABLE


class MobileSensorNode(ProtocolNode):
    def __init__(self) -> None:
        super().__init__("mobile_sensor", "robots")
        name = self.own_host("robot", self.scenario.starts)
        self.allow_drills()
        self._odom_origin = self.scenario.starts[name]
        self._sensor = self.scenario.make_mobile_sensor(name)
        self._stamped = self.scenario.robots.stamped_cmd_vel
        self._cmd_vel = self.create_publisher(
            TwistStamped if self._stamped else Twist, "cmd_vel", RELIABLE
        )
        self._pose = self.create_publisher(PoseStamped, "pose", RELIABLE)
        self._energy = self.create_publisher(Float64, "energy", RELIABLE)
        self.drive(self._sensor, name)
        for message_type, topic, decode in (
            (Odometry, "odom", self._decode_odometry),
            (LaserScan, "scan", conversions.from_scan),
            (BatteryState, "battery_state", self._decode_battery),
        ):
            # Best effort matches a driver of either reliability.
            self.subscribe(message_type, topic, qos_profile_sensor_data, decode, self.deliver)

    def send(self, message: Message) -> None:
        if isinstance(message, Velocity):
            self._command(message)
            return
        super().send(message)
        if isinstance(message, RobotState):
            pose = conversions.to_pose(Pose(*message.position, message.yaw))
            header = conversions.header(self.now, conversions.MAP_FRAME)
            self._pose.publish(PoseStamped(header=header, pose=pose))
            self._energy.publish(Float64(data=message.energy))

    def close(self) -> None:
        # A TurtleBot3 drives on with its last command.
        self._command(Velocity())
        self._cmd_vel.wait_for_all_acked(Duration(seconds=0.5))

    def _command(self, velocity: Velocity) -> None:
        twist = conversions.to_twist(velocity)
        if self._stamped:
            twist = TwistStamped(header=conversions.header(self.now, "base_link"), twist=twist)
        self._cmd_vel.publish(twist)
        if self._sensor.stop_reason:
            text = f"Standing still: {self._sensor.stop_reason}"
            self.get_logger().warning(text, throttle_duration_sec=WARNING_PERIOD, skip_first=True)

    def _decode_odometry(self, odometry: Odometry) -> Location:
        """Odometry counts from where the robot was switched on, which is its starting pose."""
        pose = self._odom_origin.compose(conversions.from_pose(odometry.pose.pose))
        return Location(conversions.to_seconds(odometry.header.stamp), pose)

    def _decode_battery(self, battery: BatteryState) -> Charge:
        share = conversions.finite(battery.percentage) / self.scenario.robots.body.full_percentage
        return Charge(min(1.0, max(0.0, share)))


class DeploymentNode(ProtocolNode):
    def __init__(self) -> None:
        super().__init__("deployment_controller", "deploy")
        name = self.own_host("robot", self.scenario.starts)
        if self.scenario.deploy.ranges_only:
            raise InputError(
                "deploy.ranges_only: no ROS radio measures ranges; use 'fleetsense sim'"
            )
        if self.scenario.deploys:
            self.drive(self.scenario.make_deployment(name), name)
