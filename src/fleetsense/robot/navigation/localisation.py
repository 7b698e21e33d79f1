"""A pose in the map, from AMCL's corrections or from a tree of frames."""

import math
from collections import deque
from dataclasses import dataclass

from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.robot.messages import Location

MAP_FRAME = "map"

_ODOMETRY_KEPT = 200
_MOST_METRES_WITHOUT_A_FIX = 1.5
"""AMCL corrects after 0.25 m by default."""
_MOST_FRAMES = 1000
_LINK_LIFETIME = 3.0


class CorrectedOdometry:
    """AMCL speaks only after the robot has moved, so odometry carries the pose in between."""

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
    parent: str
    pose: Pose
    expires: float


class Frames:
    """One robot's tf tree, in the plane.

    Nav2 gives each robot a topic of its own with plain frames. A TurtleBot3 shares one topic, and
    puts its name before each frame. Plain frames on the shared topic could be any robot's.
    """

    def __init__(self, robot: str) -> None:
        self._prefix = f"{robot}/"
        self._links: dict[str, _Link] = {}

    def plain(self, frame: str) -> str:
        return frame.lstrip("/").removeprefix(self._prefix)

    def is_own(self, frame: str) -> bool:
        return frame.lstrip("/").startswith(self._prefix)

    def link(self, parent: str, child: str, pose: Pose, heard_at: float = math.inf) -> None:
        """A static link is given no time, and never expires."""
        child = self.plain(child)
        if child in self._links or len(self._links) < _MOST_FRAMES:
            self._links[child] = _Link(self.plain(parent), pose, heard_at + _LINK_LIFETIME)

    def chain(self, top: str, frame: str, now: float) -> list[str]:
        """From the frame up to `top`, or as far as live links lead."""
        chain = [self.plain(frame)]
        while chain[-1] != top and (link := self._links.get(chain[-1])) is not None:
            if now > link.expires or link.parent in chain:
                break
            chain.append(link.parent)
        return chain

    def pose_in(self, top: str, frame: str, now: float) -> Pose | None:
        *below, reached = self.chain(top, frame, now)
        pose = ORIGIN
        for child in below:
            pose = self._links[child].pose.compose(pose)
        return pose if reached == top else None
