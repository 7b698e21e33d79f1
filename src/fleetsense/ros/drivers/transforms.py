"""One robot's tf tree: in tf2's buffer where `tf2_ros` is installed, and else in our own.

Nav2 gives each robot a topic of its own with plain frames. A TurtleBot3 shares one topic, and
puts its name before each frame. Plain frames on the shared topic could be any robot's.
"""

import importlib
import math
from collections.abc import Callable, Mapping
from functools import partial
from importlib.util import find_spec
from typing import Any

from geometry_msgs.msg import Transform, TransformStamped, Vector3
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from fleetsense.core.geometry import Pose
from fleetsense.robot.messages import Location
from fleetsense.robot.navigation.localisation import MAP_FRAME, ODOM_FRAME, Frames
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import HISTORY, LATEST

_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)

# Seconds.
_CORRECTION_LASTS = 2.0
"""Seconds past its stamp, which AMCL sets a second ahead."""
_JUMP_BACK = 2.0


def tf_type() -> Any:
    """None where `tf2_msgs` is not installed."""
    return importlib.import_module("tf2_msgs.msg").TFMessage if find_spec("tf2_msgs") else None


def publish_static(
    node: FleetNode, topic: str, parent: str, frames: Mapping[str, tuple[Pose, float]]
) -> None:
    """Each frame has a pose and a height. Without `tf2_msgs` nothing could listen."""
    if (kind := tf_type()) is None:
        return
    links = [
        TransformStamped(
            header=conversions.header(0.0, parent),
            child_frame_id=frame,
            transform=Transform(
                translation=Vector3(x=pose.x, y=pose.y, z=height),
                rotation=conversions.to_pose(pose).orientation,
            ),
        )
        for frame, (pose, height) in frames.items()
    ]
    node.create_publisher(kind, topic, LATEST).publish(kind(transforms=links))


class Transforms:
    """Listens to tf, and looks up the robot's and the lidar's poses."""

    def __init__(self, node: FleetNode, name: str, moved: Callable[[], None] | None) -> None:
        """Follows the moving links only if there is a `moved` to tell."""
        self._node, self._prefix, self._moved = node, f"{name}/", moved
        self._base = node.scenario.robots.body.base_frame
        self._tree = _Tf2Tree() if find_spec("tf2_ros") else _PlanarTree()
        self._stamps: dict[str, float] = {}
        if (kind := tf_type()) is None:
            return
        for topic, qos in ({"tf_static": HISTORY} | ({"tf": _MOVING} if moved else {})).items():
            for shared in ("", "/"):
                take = partial(self._take, shared=bool(shared), static=topic == "tf_static")
                node.subscribe_in_batches(kind, shared + topic, qos, take)

    def plain(self, frame: str) -> str:
        return frame.lstrip("/").removeprefix(self._prefix)

    def mount(self, frame: str) -> Pose | None:
        found = self._tree.latest(self._base, self.plain(frame))
        return found.pose if found else None

    def odometry(self) -> Location | None:
        return self._tree.latest(ODOM_FRAME, self._base)

    def location(self) -> Location | None:
        """The latest odometry under the latest correction. None once corrections have ceased."""
        odometry, correction = self.odometry(), self._tree.latest(MAP_FRAME, ODOM_FRAME)
        if odometry is None:
            return self._tree.latest(MAP_FRAME, self._base)
        if correction is None or odometry.time - correction.time > _CORRECTION_LASTS:
            return None
        return Location(odometry.time, correction.pose.compose(odometry.pose))

    def _take(self, messages: list[Any], shared: bool, static: bool) -> None:
        links = [link for message in messages for link in message.transforms]
        if shared:
            links = [k for k in links if k.child_frame_id.lstrip("/").startswith(self._prefix)]
        for link in links:
            link.header.frame_id = self.plain(link.header.frame_id)
            link.child_frame_id = child = self.plain(link.child_frame_id)
            stamp = math.inf if static else self._node.stamp_of(link.header)
            if not static:
                if stamp < self._stamps.get(child, stamp) - _JUMP_BACK:
                    self._tree.forget_moving_links()
                self._stamps[child] = stamp
            try:
                self._tree.add(link, stamp)
            except ValueError as error:
                self._node.report_ignored("tf", error)
        if links and self._moved is not None:
            self._moved()


class _PlanarTree(Frames):
    """The tree where `tf2_ros` is absent."""

    def add(self, link: Any, stamp: float) -> None:
        pose = conversions.from_transform(link.transform)
        self.link(link.header.frame_id, link.child_frame_id, pose, stamp)


class _Tf2Tree:
    """The tree in tf2's buffer."""

    def __init__(self) -> None:
        self._tf2 = importlib.import_module("tf2_ros")
        self._buffer = self._tf2.Buffer()

    def add(self, link: Any, stamp: float) -> None:
        if math.isinf(stamp):
            self._buffer.set_transform_static(link, "fleetsense")
        else:
            link.header.stamp = conversions.to_time(stamp)
            self._buffer.set_transform(link, "fleetsense")

    def forget_moving_links(self) -> None:
        self._buffer.clear()

    def latest(self, top: str, frame: str) -> Location | None:
        try:
            found = self._buffer.lookup_transform(top, frame, Time())
        except self._tf2.TransformException:
            return None
        # tf2 dates a static link zero.
        stamp = conversions.to_seconds(found.header.stamp) or math.inf
        return Location(stamp, conversions.from_transform(found.transform))
