"""Where a bag's robots were, from tf or from a topic of poses."""

from array import array
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from fleetsense.core.geometry import Array
from fleetsense.core.message_numbers import stamp_in
from fleetsense.record.bag_reader import Bag

TF = "tf2_msgs/msg/TFMessage"
ODOMETRY = "nav_msgs/msg/Odometry"
ESTIMATES = ("geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped")

_LONGEST_GAP, _SHORT_WAY = 3.0, 0.75
"""Nothing is known across a longer gap, in seconds, unless the robot moved fewer metres."""
_SAME_CLOCK = 10.0
_RECEIVED, _STAMP = 0, 1


@dataclass
class Link:
    """One frame's poses in its parent's."""

    parent: str
    is_static: bool = False
    lasts: bool = False
    """Whether the last pose still holds. AMCL publishes only when the robot has moved."""
    _numbers: "array[float]" = field(default_factory=lambda: array("d"))

    def add(self, received: float, stamp: float | None, place: Any, turn: Any) -> None:
        pose = place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w
        self._numbers.extend((received, stamp or np.nan, *pose))

    def table(self) -> Array:
        rows = np.reshape(self._numbers, (-1, 9))
        kept: Array = rows[np.isfinite(rows[:, 2:]).all(axis=1)]
        kept[~kept[:, 5:].any(axis=1), 8] = 1.0
        return kept

    def agrees_with(self, received: Array, stamps: Array) -> bool:
        """Whether the stamps are by the same clock as its own, and that never ran backward."""
        own = self.table()
        if self.is_static or not len(own):
            return True
        if not (np.diff(own[:, _STAMP], prepend=-np.inf) > -_SAME_CLOCK).all():
            return False
        ahead = np.interp(received, own[:, _RECEIVED], own[:, _STAMP] - own[:, _RECEIVED])
        return bool(np.median(np.abs(stamps - received - ahead)) < _SAME_CLOCK)

    def carry(self, points: Array, times: Array, by_stamp: bool) -> Array:
        """Points in this frame, in the parent's at these times; NaN where that is unknown."""
        rows = self.table()[-1:] if self.is_static else self.table()
        if not len(rows):
            return np.full_like(points, np.nan)
        rows = rows[np.argsort(rows[:, int(by_stamp)], kind="stable")]
        known, poses = np.nan_to_num(rows[:, int(by_stamp)]), rows[:, 2:]
        # A quaternion and its negative are the same turn.
        flips = np.cumsum((poses[1:, 3:] * poses[:-1, 3:]).sum(axis=1) < 0) % 2
        poses[1:, 3:] *= (1 - 2 * flips)[:, None]
        then = np.column_stack([np.interp(times, known, column) for column in poses.T])
        carried: Array = then[:, :3] + Rotation.from_quat(then[:, 3:]).apply(points)
        if not self.is_static:
            after = np.searchsorted(known, times).clip(max=len(known) - 1)
            before = (np.searchsorted(known, times, side="right") - 1).clip(0)
            moved = np.linalg.norm(poses[after, :2] - poses[before, :2], axis=1)
            lost = (known[after] - known[before] > _LONGEST_GAP) & (moved > _SHORT_WAY)
            lost |= times < known[0] - _LONGEST_GAP
            lost |= (times > known[-1] + _LONGEST_GAP) & (not self.lasts)
            carried[lost] = np.nan
        return carried


@dataclass(frozen=True)
class Chain:
    """The links from a sensor up to the frame in which it is placed."""

    links: list[Link]
    source: str
    """Where they came from, for the user."""

    @property
    def frame(self) -> str:
        return self.links[-1].parent

    @property
    def is_on_a_map(self) -> bool:
        return _is_a_map(self.frame)

    def places(self, received: Array, stamps: Array) -> tuple[Array, Array]:
        """The time and the place of each reading: by its stamp, if the poses share that clock."""
        by_stamp = not np.isnan(stamps).any() and all(
            link.agrees_with(received, stamps) for link in self.links
        )
        times, points = stamps if by_stamp else received, np.zeros((len(received), 3))
        for link in self.links:
            points = link.carry(points, times, by_stamp)
        return times, points[:, :2]


def read_tree(bag: Bag, topics: Collection[str]) -> dict[str, Link]:
    """Each frame's link to its parent."""
    links: dict[tuple[str, str], Link] = {}
    for topic, received, message in bag.messages(topics):
        for each in message.transforms:
            key = each.child_frame_id.strip("/"), each.header.frame_id.strip("/")
            if key not in links:
                lasts = _is_a_map(key[1]) and "odom" in key[0]
                links[key] = Link(key[1], topic.endswith("_static"), lasts)
            links[key].add(
                received, stamp_in(each), each.transform.translation, each.transform.rotation
            )
    return {child: link for (child, _), link in links.items()}


def chain_from(tree: dict[str, Link], frame: str, topic: str) -> Chain | None:
    """Up to the map, or else as far as the tree goes. None if that places nothing."""
    links: list[Link] = []
    above = frame
    while above in tree and not _is_a_map(above) and len(links) < len(tree):
        links.append(tree[above])
        above = links[-1].parent
    if links and (_is_a_map(above) or "odom" in above or above == "world"):
        return Chain(links, f"{topic}, {frame} in {above}")
    return None


def read_poses(bag: Bag, topic: str) -> Chain:
    link = Link("", lasts=bag.topics[topic].msgtype != ODOMETRY)
    for _, received, message in bag.messages([topic]):
        pose = getattr(message.pose, "pose", message.pose)
        link.parent = message.header.frame_id.strip("/")
        link.add(received, stamp_in(message), pose.position, pose.orientation)
    return Chain([link], f"{topic}, in {link.parent or 'a frame with no name'}")


def _is_a_map(frame: str) -> bool:
    return frame.rpartition("/")[2] == "map"
