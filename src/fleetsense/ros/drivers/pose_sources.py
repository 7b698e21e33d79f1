"""Where a robot's pose comes from, and where its lidar sits."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, qos_profile_sensor_data

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.robot.messages import Location, Scan
from fleetsense.robot.model import AMCL_POSE, GROUND_TRUTH, PoseSource
from fleetsense.robot.navigation.localisation import MAP_FRAME, ODOM_FRAME, CorrectedOdometry
from fleetsense.ros import conversions
from fleetsense.ros.drivers.amcl_start import AmclStart
from fleetsense.ros.drivers.transforms import Transforms, tf_type
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import LATEST

_OLD = 1.0
"""Seconds."""


class PoseFeed:
    """Delivers the robot's pose from the source that its settings name."""

    def __init__(self, node: FleetNode, name: str, deliver: Callable[[Location], None]) -> None:
        self.inputs: list[tuple[Any, str, QoSProfile]] = []
        """The subscriptions that must have a publisher."""
        self._node, self._deliver = node, deliver
        self._model = node.scenario.robots.body
        self._source = node.scenario.robots.pose_from
        self._start = node.scenario.starts[name]
        self._amcl = CorrectedOdometry()
        self._has_a_fix = False
        starts_amcl = node.parameter(
            "start_amcl", False, "Whether it gives AMCL the pose whenever that has none."
        )
        needs_tf = starts_amcl or self._source == PoseSource.TF
        if needs_tf and tf_type() is None:
            cure = "sudo apt install ros-$ROS_DISTRO-tf2-msgs"
            raise InputError(f"robots.pose_from: tf needs tf2_msgs; {cure}")
        self._transforms = Transforms(node, name, self._on_tf if needs_tf else None)
        self._amcl_start = AmclStart(node, name, self._transforms) if starts_amcl else None
        if self._source == PoseSource.TRUTH:
            self._listen(Odometry, GROUND_TRUTH, qos_profile_sensor_data, deliver)
        elif self._source != PoseSource.TF:
            self._listen(Odometry, self._model.topics.odom, qos_profile_sensor_data, self._on_odom)
        if self._source == PoseSource.AMCL:
            self._listen(PoseWithCovarianceStamped, AMCL_POSE, LATEST, self._amcl.correct)

    def lidar_mount(self, frame: str) -> Pose:
        turned = self._model.turned_lidars.get(self._transforms.plain(frame), ORIGIN)
        return self._transforms.mount(frame) or turned

    def see(self, scan: Scan) -> None:
        if self._amcl_start is not None:
            self._amcl_start.scan = scan

    def problems(self) -> Iterator[str]:
        resolve = self._node.resolve_topic_name
        if self._amcl_start is not None and self._amcl_start.is_lost:
            yield self._amcl_start.complaint
        elif self._source == PoseSource.AMCL and not self._has_a_fix:
            yield f"no recent fix on {resolve(AMCL_POSE)}; set AMCL's pose"
        elif self._source == PoseSource.TF and (location := self._transforms.location()) is None:
            top = ODOM_FRAME if self._transforms.odometry() else self._model.base_frame
            where = f"on {resolve('tf')}, nor prefixed on /tf"
            yield f"no transform leads from '{MAP_FRAME}' to '{top}' {where}"
        elif self._source == PoseSource.TF and location and self._age(location) > _OLD:
            yield "its latest transform is old: odometry has ceased, is late, or has a slow clock"

    def _age(self, location: Location) -> float:
        return max(0.0, self._node.ros_time - location.time)

    def _on_tf(self) -> None:
        if self._source == PoseSource.TF and (location := self._transforms.location()):
            self._deliver(replace(location, age=self._age(location)))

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
