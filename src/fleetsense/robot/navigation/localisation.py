"""A pose in the map, from a tree of frames."""

import math
from dataclasses import dataclass

from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.robot.messages import Location

MAP_FRAME, ODOM_FRAME = "map", "odom"

_MOST_FRAMES = 1000


@dataclass(frozen=True)
class _Link:
    """A frame's latest transform from its parent."""

    parent: str
    pose: Pose
    stamp: float


class Frames:
    """A tf tree in the plane, with the latest of each link."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def link(self, parent: str, child: str, pose: Pose, stamp: float) -> None:
        """A static link's stamp is infinite."""
        if child in self._links or len(self._links) < _MOST_FRAMES:
            self._links[child] = _Link(parent, pose, stamp)

    def forget_moving_links(self) -> None:
        self._links = {child: k for child, k in self._links.items() if math.isinf(k.stamp)}

    def latest(self, top: str, frame: str) -> Location | None:
        """The frame's pose in `top`, which must lie above it, dated by its oldest link."""
        found, passed = Location(math.inf, ORIGIN), set()
        while frame != top:
            if frame in passed or (link := self._links.get(frame)) is None:
                return None
            passed.add(frame)
            found = Location(min(found.time, link.stamp), link.pose.compose(found.pose))
            frame = link.parent
        return found
