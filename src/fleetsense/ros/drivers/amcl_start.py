"""Tells an AMCL that has just started where the robot is, which need not be at its start."""

import math
from pathlib import Path

from geometry_msgs.msg import PoseWithCovarianceStamped

from fleetsense.core.geometry import Pose
from fleetsense.record.pose_file import PoseFile
from fleetsense.robot.messages import Scan
from fleetsense.robot.navigation.localisation import MAP_FRAME
from fleetsense.robot.navigation.relocalisation import LastPose, relocalise
from fleetsense.ros import conversions
from fleetsense.ros.drivers.transforms import Transforms
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import RELIABLE

INITIAL_POSE = "initialpose"

_LOOK_PERIOD = 0.5
_PATIENCE = 3.0
"""Seconds in which an AMCL that knows the pose would have said so."""
_WORTH_SAVING = 0.05
_VARIANCES = {0: 0.05**2, 7: 0.05**2, 35: 0.05**2}
"""Of x, y and yaw, by their places in the covariance."""


class AmclStart:
    """Gives AMCL its initial pose."""

    def __init__(self, node: FleetNode, name: str, transforms: Transforms) -> None:
        self.scan: Scan | None = None
        """The latest."""
        self.is_lost = False
        self.complaint = (
            "lost: its scan does not tell whether it is at its last pose or at its start; "
            f"give its pose on {node.resolve_topic_name(INITIAL_POSE)}"
        )
        self._node, self._transforms = node, transforms
        self._start = node.scenario.starts[name]
        description = "Where the last pose is kept for the next start."
        path = node.parameter("pose_file", str(node.state_file(f"{name}.pose.json")), description)
        self._file = PoseFile(Path(path).expanduser(), node.get_logger().warning)
        self._last = self._file.read(self._start)
        self._outlet = node.create_publisher(PoseWithCovarianceStamped, INITIAL_POSE, RELIABLE)
        self._quiet_since = None if self._last else -math.inf
        node.every_real(_LOOK_PERIOD, self._look)

    def _look(self) -> None:
        odometry, location, now = (
            self._transforms.odometry(),
            self._transforms.location(),
            self._node.now,
        )
        if odometry is None or self.scan is None:
            return
        if location is not None:
            self._quiet_since, self.is_lost = now, False
            self._remember(LastPose(location.pose, odometry.pose))
        elif self._quiet_since is None:
            self._quiet_since = now
        elif now - self._quiet_since > _PATIENCE and self._outlet.get_subscription_count():
            self._quiet_since = now
            self._tell(self._guess(odometry.pose, self.scan))

    def _guess(self, odometry: Pose, scan: Scan) -> Pose | None:
        if self._last is None:
            return self._start
        return relocalise(self._last, odometry, self._start, scan, self._node.scenario.field)

    def _tell(self, pose: Pose | None) -> None:
        was_lost, self.is_lost = self.is_lost, pose is None
        if pose is None:
            if not was_lost:
                self._node.get_logger().warning(self.complaint)
            return
        self._node.get_logger().info(f"Telling AMCL the pose [{pose.x:.2f}, {pose.y:.2f}]")
        message = PoseWithCovarianceStamped(
            header=conversions.header(self._node.ros_time, MAP_FRAME)
        )
        message.pose.pose = conversions.to_pose(pose)
        for place, variance in _VARIANCES.items():
            message.pose.covariance[place] = variance
        self._outlet.publish(message)

    def _remember(self, last: LastPose) -> None:
        if self._last is None or math.dist(last.pose, self._last.pose) > _WORTH_SAVING:
            self._last = last
            self._file.write(last)
