"""What a robot's localiser says, beside what the robot believes."""

import math

import numpy as np

from fleetsense.core.geometry import XY, Pose, wrap_angle
from fleetsense.robot.messages import Fix
from fleetsense.robot.pose.odometry import DeadReckoning
from fleetsense.robot.pose.pose_filter import PoseFilter

_ROWS = np.diag(1 / np.array([0.3, 0.3, 0.2]))
"""Three times a usual localiser's error, since one fix repeats the error of the last."""

# Metres, and radians.
_JUMP = 0.35
_AGREES = 0.3
_TURNED = 0.5
_BETWEEN_UPDATES = 0.2


class Fixes:
    """Uses a localiser's fixes as a weak measurement, and sets them aside while far off."""

    def __init__(self, track: DeadReckoning, belief: PoseFilter) -> None:
        self.disagrees = False
        self.heard_at = -math.inf
        """The metres driven by the latest fix."""
        self._track, self._belief = track, belief
        self._correction: Pose | None = None
        self._offset: XY | None = None
        self._jumped_from: XY | None = None
        """The offset before a jump that has not been undone."""
        self._used_at = -math.inf

    @property
    def pose(self) -> Pose | None:
        """The latest fix, carried forward: AMCL publishes only after a move."""
        return self._correction.compose(self._track.pose) if self._correction else None

    def forget(self) -> None:
        self._correction, self.disagrees = None, False
        self.compare_anew()

    def compare_anew(self) -> None:
        """For when the robot's own belief has jumped."""
        self._offset, self._jumped_from, self.disagrees = None, None, False
        if self._correction is not None:
            self._compare()

    def take(self, fix: Fix, may_correct: bool) -> bool:
        """Returns whether the localiser has jumped."""
        then = self._track.at(fix.time)
        self._correction, self.heard_at = fix.pose.compose(then.inverse()), self._track.metres
        has_jumped = self._compare()
        if may_correct and not self.disagrees and self.heard_at - self._used_at > _BETWEEN_UPDATES:
            self._used_at = self.heard_at
            self._belief.predict()
            self._belief.correct(then, fix.pose, _ROWS)
        return has_jumped

    def _compare(self) -> bool:
        theirs, ours, deviation = self.pose, self._belief.pose, self._belief.deviation
        assert theirs is not None
        before, self._offset = self._offset, (theirs.x - ours.x, theirs.y - ours.y)
        has_jumped = before is not None and math.dist(before, self._offset) > _JUMP
        gap = math.hypot(*self._offset)
        # A fix that has jumped away may still be near. Using it would drag the pose after it.
        if self._jumped_from is not None:
            is_back = math.dist(self._offset, self._jumped_from) < _AGREES + deviation
            if gap < _AGREES / 2 or (has_jumped and (is_back or gap < _AGREES)):
                self._jumped_from = None
        elif has_jumped and before and math.hypot(*before) < gap and not self.disagrees:
            self._jumped_from = before
        allowed = _AGREES + 2 * deviation + (0.0 if self.disagrees else 0.1)
        is_turned = abs(wrap_angle(theirs.yaw - ours.yaw)) > _TURNED
        self.disagrees = is_turned or gap > allowed or self._jumped_from is not None
        return has_jumped
