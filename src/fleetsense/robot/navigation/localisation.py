"""A pose in the map, from AMCL's corrections or from a tree of frames."""

import math
from collections import deque
from dataclasses import dataclass

from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.robot.messages import Location

MAP_FRAME, ODOM_FRAME = "map", "odom"

_ODOMETRY_KEPT = 200
_MOST_METRES_WITHOUT_A_FIX = 1.5
"""AMCL corrects after 0.25 m by default."""
_MOST_FRAMES = 1000


class CorrectedOdometry:
    """Odometry with AMCL's latest correction, since AMCL publishes only after a move."""

    def __init__(self) -> None:
        self._odometry: deque[Location] = deque(maxlen=_ODOMETRY_KEPT)
        self._fix: Location | None = None
        self._correction: Pose | None = None
        self._unchecked = 0.0

    def correct(self, fix: Location) -> None:
        self._fix = fix

    def locate(self, odometry: Location) -> Location | None:
        """None before the first fix, and once fixes have ceased."""
        if self._odometry:
            self._unchecked += math.dist(self._odometry[-1].pose.xy, odometry.pose.xy)
        self._odometry.append(odometry)
        if (fix := self._fix) is not None:
            then = min(self._odometry, key=lambda known: abs(known.time - fix.time))
            self._correction = fix.pose.compose(then.pose.inverse())
            self._fix, self._unchecked = None, 0.0
        if self._correction is None or self._unchecked > _MOST_METRES_WITHOUT_A_FIX:
            return None
        return Location(odometry.time, self._correction.compose(odometry.pose))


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
