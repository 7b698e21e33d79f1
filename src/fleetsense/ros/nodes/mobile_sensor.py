"""The node that moves a robot."""

import math
import time
from itertools import chain

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, LaserScan
from std_msgs.msg import Float64

from fleetsense.captures.messages import CaptureCommand
from fleetsense.core.geometry import Pose
from fleetsense.core.membership import OFF_DUTY, MemberState
from fleetsense.core.protocol import TIME_SLACK, Message, next_multiple
from fleetsense.core.state import RobotState
from fleetsense.robot.docking.messages import DockCommand, Manoeuvring
from fleetsense.robot.messages import STOP, Charge, Scan, TopicProblems, Velocity
from fleetsense.robot.mobile_sensor import CONTROL_PERIOD, MobileSensor
from fleetsense.robot.model import ALIVE, Docking, Drive, PoseSource
from fleetsense.robot.navigation.localisation import MAP_FRAME
from fleetsense.robot.navigation.nav2_pilot import Nav2Goal, Nav2Pilot
from fleetsense.robot.pose.relocalisation import LastPose
from fleetsense.ros import conversions
from fleetsense.ros.drivers import topic_checks
from fleetsense.ros.drivers.captures import CaptureDriver
from fleetsense.ros.drivers.create3 import dock_client, unused_dock_problems
from fleetsense.ros.drivers.nav2_client import Nav2Client
from fleetsense.ros.drivers.nav2_gate import Nav2Gate
from fleetsense.ros.drivers.pose_sources import PoseFeed
from fleetsense.ros.drivers.scan_relay import ScanRelay
from fleetsense.ros.drivers.wheels import Wheels
from fleetsense.ros.fleet_node import WARNING_PERIOD
from fleetsense.ros.hosted_node import HostedNode
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.topics import DIAGNOSTICS, RELIABLE

_CHECK_PERIOD = 3.0


class MobileSensorNode(HostedNode):
    """The `mobile_sensor` node: it connects the protocol to the robot's drivers."""

    def __init__(self) -> None:
        super().__init__("mobile_sensor")
        self._name = name = self.host
        settings, topics = self.scenario.robots, self.scenario.robots.body.topics
        self.allow_drills()
        patience = self.parameter(
            "discovery_timeout", 30.0, "Real seconds before a topic with one end is reported."
        )
        description = "Seconds after its retirement at which the robot's process ends."
        self._off_after, self._off_at = self.parameter("off_after", math.inf, description), math.inf
        self._nav2 = Nav2Client(self, self.deliver) if settings.drive == Drive.NAV2 else None
        self._captures = CaptureDriver(self, name, self.deliver) if self.scenario.captures else None
        self._dock = dock_client(self, self.deliver)
        self._sensor: MobileSensor = self.build(
            can_dock=self._dock is not None,
            awaits_a_fix=settings.pose_from in (PoseSource.AMCL, PoseSource.TF),
            can_capture=bool(self._captures),
            pilot=Nav2Pilot() if self._nav2 else None,
        )
        self._wheels = Wheels(self, settings, settings.velocity_topic)
        self._gate = Nav2Gate(self, settings) if settings.uses_nav2 else None
        self._alive = self.create_publisher(Time, ALIVE, RELIABLE)
        self._alive_until, self._stop_reason = 0.0, ""
        self._pose = self.create_publisher(PoseStamped, "pose", RELIABLE)
        self._energy = self.create_publisher(Float64, "energy", RELIABLE)
        self._diagnostics = self.create_publisher(DiagnosticArray, DIAGNOSTICS, RELIABLE)
        self.drive(self._sensor, name)

        self._feed = PoseFeed(self, name, self._sensor.estimator, self.deliver)
        self._relay = ScanRelay(self, name, self._sensor.scans.mask)
        self._inputs = list(self._feed.inputs)
        for kind, topic, decode in (
            (LaserScan, topics.scan, self._decode_scan),
            (BatteryState, topics.battery, self._decode_battery),
        ):
            # Best effort matches a driver of either reliability.
            self.subscribe(kind, topic, qos_profile_sensor_data, decode, self.deliver)
            self._inputs.append((kind, topic, qos_profile_sensor_data))
        self._problems: tuple[str, ...] = ()
        self._check_from = time.monotonic() + patience
        process_clock().on_tick(self, self._show_life)
        self.every_real(_CHECK_PERIOD, self._check_wiring)

    def send(self, message: Message) -> None:
        if isinstance(message, Velocity):
            self._wheels.command(message)
            self._set_gate(message != STOP)
            self._note_the_duty()
            if self._stop_reason and self._stop_reason not in OFF_DUTY.values():
                text = f"Standing still: {self._sensor.stop_reason}"
                self.get_logger().warning(
                    text, throttle_duration_sec=WARNING_PERIOD, skip_first=True
                )
        elif isinstance(message, CaptureCommand):
            assert self._captures is not None
            self._captures.send(message)
        elif isinstance(message, LastPose):
            self._feed.file.write(message)
        elif isinstance(message, DockCommand | Manoeuvring):
            assert self._dock is not None
            self._dock.send(message)
            if isinstance(message, Manoeuvring) and self.scenario.robots.docking == Docking.NAV2:
                self._set_gate(True)
        elif isinstance(message, Nav2Goal):
            assert self._nav2 is not None
            self._nav2.send(message)
            if message.pose is not None:
                self._set_gate(True)
        else:
            super().send(message)
        if isinstance(message, RobotState):
            pose = conversions.to_pose(Pose(*message.position, message.yaw))
            header = conversions.header(self._sensor.pose_time, MAP_FRAME)
            self._pose.publish(PoseStamped(header=header, pose=pose))
            self._energy.publish(Float64(data=message.energy))

    def close(self) -> None:
        if self._dock is not None:
            self._dock.close()
        if self._nav2 is not None:
            self._nav2.close()
        if self._gate is not None:
            self._gate.wheels.stop()
        self._wheels.stop()
        if self._captures is not None:
            self._captures.close()

    def _note_the_duty(self) -> None:
        """Being off duty can last for weeks, so it is logged once."""
        before, self._stop_reason = self._stop_reason, self._sensor.stop_reason
        if self._stop_reason != before:
            is_retired = self._stop_reason == OFF_DUTY[MemberState.RETIRED]
            self._off_at = self.now + self._off_after if is_retired else math.inf
            if self._stop_reason in OFF_DUTY.values():
                self.get_logger().warning(f"Standing still: {self._stop_reason}")
        self.finished |= self.now >= self._off_at

    def _set_gate(self, may_move: bool) -> None:
        if self._gate is not None:
            self._gate.set(may_move)

    def _show_life(self) -> None:
        """Publishes a sign of life, which the brake and Gazebo's clock wait for."""
        if (now := self.now) + TIME_SLACK >= self._alive_until:
            self._alive_until = next_multiple(now, CONTROL_PERIOD)
            self._alive.publish(conversions.to_time(self.ros_time))

    def _decode_scan(self, scan: LaserScan) -> Scan:
        mount = self._feed.lidar_mount(scan.header.frame_id)
        decoded = conversions.from_scan(scan, self.stamp_of(scan.header), mount, self.ros_time)
        self._relay.pass_on(scan, decoded)
        return decoded

    def _decode_battery(self, battery: BatteryState) -> Charge:
        return Charge(self.scenario.robots.share_at(conversions.finite(battery.percentage)))

    def _check_wiring(self) -> None:
        if time.monotonic() < self._check_from:
            return
        found = chain(
            topic_checks.command_problems(self, self._wheels.kind, self._wheels.topic, RELIABLE),
            *(
                topic_checks.input_problems(self, kind, topic, qos)
                for kind, topic, qos in self._inputs
            ),
            topic_checks.clock_problems(self),
            topic_checks.costmap_problems(self) if self.scenario.robots.uses_nav2 else (),
            self._gate.problems() if self._gate else (),
            self._feed.problems(),
            self._dock.problems() if self._dock else unused_dock_problems(self),
        )
        before, self._problems = self._problems, tuple(found)
        for problem in self._problems:
            if problem not in before:
                self.get_logger().warning(problem)
        if before or self._problems:
            self.deliver(TopicProblems(self._problems))
            self._publish_diagnostics()

    def _publish_diagnostics(self) -> None:
        """Reports topic problems directly: a robot with no pose sends no heartbeat to the sink."""
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if self._problems else DiagnosticStatus.OK,
            name=f"fleetsense: {self._name} wiring",
            message="; ".join(self._problems) or "in order",
            hardware_id=self._name,
            values=topic_checks.discovery_settings(self),
        )
        header = conversions.header(self.ros_time, "")
        self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))
