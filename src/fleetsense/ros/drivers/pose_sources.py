"""Where a robot's pose comes from and is kept, and where its lidar sits."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as RosOdometry
from rclpy.qos import QoSProfile, qos_profile_sensor_data

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.core.protocol import Message
from fleetsense.record.pose_file import PoseFile
from fleetsense.robot.messages import Fix, GivenPose, Location, Odometry
from fleetsense.robot.model import AMCL_POSE, GROUND_TRUTH, INITIAL_POSE, PoseSource
from fleetsense.robot.navigation.localisation import MAP_FRAME, ODOM_FRAME
from fleetsense.robot.pose.certainty import Certainty
from fleetsense.robot.pose.estimator import PoseEstimator
from fleetsense.ros import conversions
from fleetsense.ros.drivers.amcl_start import AmclStart
from fleetsense.ros.drivers.transforms import Transforms, tf_type
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.initial_pose import given_pose
from fleetsense.ros.topics import LATEST, RELIABLE

_OLD = 1.0
"""Seconds."""


class PoseFeed:
    """Delivers odometry and fixes from the source that the robot's settings name."""

    def __init__(
        self,
        node: FleetNode,
        name: str,
        estimator: PoseEstimator,
        deliver: Callable[[Message], None],
    ) -> None:
        self.inputs: list[tuple[Any, str, QoSProfile]] = []
        """The subscriptions that must have a publisher."""
        self._node, self._estimator, self._deliver = node, estimator, deliver
        self._model = node.scenario.robots.body
        self._source = node.scenario.robots.pose_from
        self._start = node.scenario.starts[name]
        self._latest: Location | None = None
        description = "Where the last pose is kept for the next start."
        path = node.parameter("pose_file", str(node.state_file(f"{name}.pose.json")), description)
        self.file = PoseFile(Path(path).expanduser(), node.get_logger().warning)
        starts_amcl = node.parameter(
            "start_amcl", False, "Whether it gives AMCL the pose whenever that has none."
        )
        needs_tf = starts_amcl or self._source == PoseSource.TF
        if needs_tf and tf_type() is None:
            cure = "sudo apt install ros-$ROS_DISTRO-tf2-msgs"
            raise InputError(f"robots.pose_from: tf needs tf2_msgs; {cure}")
        self._transforms = Transforms(node, name, self._on_tf if needs_tf else None)
        self._amcl_start = (
            AmclStart(node, self._transforms, self._pose, lambda: estimator.overrules_its_localiser)
            if starts_amcl
            else None
        )
        node.subscribe(PoseWithCovarianceStamped, INITIAL_POSE, RELIABLE, self._given, deliver)
        if self._source == PoseSource.TRUTH:
            self._listen(RosOdometry, GROUND_TRUTH, qos_profile_sensor_data, self._on_truth)
        elif self._source != PoseSource.TF:
            odom = self._model.topics.odom
            self._listen(RosOdometry, odom, qos_profile_sensor_data, self._on_odometry)
        if self._source == PoseSource.AMCL:
            self._listen(PoseWithCovarianceStamped, AMCL_POSE, LATEST, self._on_fix)

    def lidar_mount(self, frame: str) -> Pose:
        turned = self._model.turned_lidars.get(self._transforms.plain(frame), ORIGIN)
        return self._transforms.mount(frame) or turned

    def problems(self) -> Iterator[str]:
        resolve = self._node.resolve_topic_name
        if self._estimator.certainty is Certainty.LOST:
            yield self._estimator.stop_reason(self._node.now)
        elif self._source == PoseSource.AMCL and self._estimator.lacks_a_fix:
            yield f"no recent fix on {resolve(AMCL_POSE)}; set AMCL's pose"
        elif self._source == PoseSource.TF and (location := self._transforms.location()) is None:
            top = ODOM_FRAME if self._transforms.odometry() else self._model.base_frame
            where = f"on {resolve('tf')}, nor prefixed on /tf"
            yield f"no transform leads from '{MAP_FRAME}' to '{top}' {where}"
        elif self._source == PoseSource.TF and location and self._age(location) > _OLD:
            yield "its latest transform is old: odometry has ceased, is late, or has a slow clock"

    def _pose(self) -> Pose | None:
        if self._latest is None:
            return None
        is_true = self._source == PoseSource.TRUTH
        return self._latest.pose if is_true else self._estimator.trusted_pose

    def _age(self, location: Location) -> float:
        return max(0.0, self._node.ros_time - location.time)

    def _listen(
        self, kind: Any, topic: str, qos: QoSProfile, take: Callable[[Location], None]
    ) -> None:
        self.inputs.append((kind, topic, qos))
        self._node.subscribe(kind, topic, qos, self._location, take)

    def _location(self, message: Any) -> Location:
        time = self._node.stamp_of(message.header)
        return Location(time, conversions.from_pose(message.pose.pose))

    def _given(self, message: Any) -> GivenPose | None:
        if self._amcl_start is not None and self._amcl_start.has_sent(message):
            return None
        given = given_pose(message)
        if not self._node.scenario.field.is_free(given.pose.xy)[0]:
            raise ValueError(f"[{given.pose.x:g}, {given.pose.y:g}] is not on the map's floor")
        return given

    def _on_tf(self) -> None:
        if self._source != PoseSource.TF:
            return
        location = self._transforms.location()
        # Motion capture has no odometry frame. Its steps then serve as odometry.
        odometry = self._transforms.odometry() or location
        if odometry is not None and odometry != self._latest:
            if location is not None:
                self._on_fix(location)
            self._on_odometry(odometry, self._age(odometry))

    def _on_truth(self, location: Location) -> None:
        self._latest = location
        self._deliver(location)

    def _on_fix(self, fix: Location) -> None:
        self._deliver(Fix(fix.time, fix.pose))

    def _on_odometry(self, odometry: Location, age: float = 0.0) -> None:
        if self._latest is None:
            self._recall(odometry.time)
        self._latest = odometry
        self._deliver(Odometry(odometry.time, odometry.pose, age))

    def _recall(self, time: float) -> None:
        last = self.file.read(self._start)
        # A simulator that starts again puts its clock and its robots back.
        if last and last.time > time and self._node.get_parameter("use_sim_time").value:
            last = None
        self._estimator.recall(last)
        if last is None and self._amcl_start is not None:
            self._amcl_start.expect_no_pose()
