"""Where a robot's pose comes from, and where its lidar sits."""

import importlib
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.robot.messages import Location
from fleetsense.robot.model import AMCL_POSE, GROUND_TRUTH, PoseSource
from fleetsense.robot.navigation.localisation import MAP_FRAME, CorrectedOdometry, Frames
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import HISTORY, LATEST

_TF = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class PoseFeed:
    def __init__(self, node: FleetNode, name: str, deliver: Callable[[Location], None]) -> None:
        self.inputs: list[tuple[Any, str, QoSProfile]] = []
        """The subscriptions that must have a publisher."""
        self._node, self._deliver = node, deliver
        self._model = node.scenario.robots.body
        self._source = node.scenario.robots.pose_from
        self._start = node.scenario.starts[name]
        self._frames, self._amcl = Frames(name), CorrectedOdometry()
        self._has_a_fix = False
        self._follow_frames()
        if self._source == PoseSource.TRUTH:
            self._listen(Odometry, GROUND_TRUTH, qos_profile_sensor_data, deliver)
        elif self._source != PoseSource.TF:
            self._listen(Odometry, self._model.topics.odom, qos_profile_sensor_data, self._on_odom)
        if self._source == PoseSource.AMCL:
            self._listen(PoseWithCovarianceStamped, AMCL_POSE, LATEST, self._amcl.correct)

    def lidar_mount(self, frame: str) -> Pose:
        known = self._frames.pose_in(self._model.base_frame, frame, self._node.now)
        return known or self._model.turned_lidars.get(self._frames.plain(frame), ORIGIN)

    def problems(self) -> list[str]:
        if self._source == PoseSource.AMCL and not self._has_a_fix:
            return [f"no recent fix on {self._node.resolve_topic_name(AMCL_POSE)}; set AMCL's pose"]
        top = self._frames.chain(MAP_FRAME, self._model.base_frame, self._node.now)[-1]
        if self._source != PoseSource.TF or top == MAP_FRAME:
            return []
        own = self._node.resolve_topic_name("tf")
        return [f"no transform leads from '{MAP_FRAME}' to '{top}' on {own}, nor prefixed on /tf"]

    def _listen(
        self, kind: Any, topic: str, qos: QoSProfile, take: Callable[[Location], None]
    ) -> None:
        self.inputs.append((kind, topic, qos))
        self._node.subscribe(kind, topic, qos, self._location, take)

    def _location(self, message: Any) -> Location:
        time = self._node.stamp_of(message.header)
        return Location(time, conversions.from_pose(message.pose.pose))

    def _on_odom(self, odometry: Location) -> None:
        if self._source != PoseSource.AMCL:
            # Odometry counts from where the robot was switched on, which is its starting pose.
            self._deliver(Location(odometry.time, self._start.compose(odometry.pose)))
            return
        location = self._amcl.locate(odometry)
        self._has_a_fix = location is not None
        if location is not None:
            self._deliver(location)

    def _follow_frames(self) -> None:
        try:
            kind = importlib.import_module("tf2_msgs.msg").TFMessage
        except ImportError as error:
            if self._source == PoseSource.TF:
                cure = "sudo apt install ros-$ROS_DISTRO-tf2-msgs"
                raise InputError(f"robots.pose_from: tf needs tf2_msgs; {cure}") from error
            return
        topics = {"tf_static": HISTORY} | ({"tf": _TF} if self._source == PoseSource.TF else {})
        for topic, qos in topics.items():
            for shared in ("", "/"):
                decode = partial(self._take_links, bool(shared), topic == "tf_static")
                self._node.subscribe(kind, shared + topic, qos, decode, self._deliver)

    def _take_links(self, shared: bool, static: bool, message: Any) -> Location | None:
        frames, base, now = self._frames, self._model.base_frame, self._node.now
        moved_at = None
        for link in message.transforms:
            if shared and not frames.is_own(link.child_frame_id):
                continue
            pose = conversions.from_transform(link.transform)
            frames.link(
                link.header.frame_id, link.child_frame_id, pose, math.inf if static else now
            )
            # A localiser dates its correction ahead, so only odometry's link dates the pose.
            is_odometry = frames.plain(link.child_frame_id) != "odom" and not static
            if is_odometry and frames.plain(link.child_frame_id) in frames.chain("", base, now):
                moved_at = self._node.stamp_of(link.header)
        located = None if moved_at is None else frames.pose_in(MAP_FRAME, base, now)
        return None if moved_at is None or located is None else Location(moved_at, located)
