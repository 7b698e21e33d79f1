"""Tells AMCL where the robot is, when it has just started or has gone astray."""

import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped

from fleetsense.core.geometry import Pose
from fleetsense.robot.model import INITIAL_POSE
from fleetsense.ros.drivers.transforms import Transforms
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.initial_pose import initial_pose
from fleetsense.ros.topics import RELIABLE

_LOOK_PERIOD = 0.5
_PATIENCE = 3.0
"""Seconds in which an AMCL that knows the pose would have said so."""


class AmclStart:
    """Gives AMCL its initial pose."""

    def __init__(
        self,
        node: FleetNode,
        transforms: Transforms,
        pose: Callable[[], Pose | None],
        is_astray: Callable[[], bool],
    ) -> None:
        """`pose` gives none while the robot is in doubt."""
        self._node, self._transforms = node, transforms
        self._pose, self._is_astray = pose, is_astray
        self._outlet = node.create_publisher(PoseWithCovarianceStamped, INITIAL_POSE, RELIABLE)
        self._wrong_since: float | None = None
        self._told: Any = None
        node.every_real(_LOOK_PERIOD, self._look)

    def expect_no_pose(self) -> None:
        """On a first launch there is no AMCL from before to wait for."""
        self._wrong_since = -math.inf

    def has_sent(self, message: Any) -> bool:
        return bool(self._told and (message.header, message.pose.pose) == self._told)

    def _look(self) -> None:
        now = self._node.now
        if self._transforms.odometry() is None:
            return
        is_right = self._transforms.location() is not None and not self._is_astray()
        if is_right or self._wrong_since is None:
            self._wrong_since = now
        # The robot's own subscription is one of them.
        elif now - self._wrong_since > _PATIENCE and self._outlet.get_subscription_count() > 1:
            self._tell(now)

    def _tell(self, now: float) -> None:
        if (pose := self._pose()) is None:
            return
        self._node.get_logger().info(f"Telling AMCL the pose [{pose.x:.2f}, {pose.y:.2f}]")
        message = initial_pose(pose, self._node.ros_time)
        self._wrong_since, self._told = now, (message.header, message.pose.pose)
        self._outlet.publish(message)
