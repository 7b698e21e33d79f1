"""Odometry without its faults: it starts anywhere, is zeroed, and is a little out of scale."""

import math
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass

from fleetsense.core.geometry import ORIGIN, Pose, wrap_angle
from fleetsense.robot.messages import Odometry
from fleetsense.robot.model import Model

_KEPT = 200
_OVERSPEED = 1.5
_SLACK = Pose(0.05, 0.0, 0.1)
_ZERO = 0.03

# Seconds.
_USUAL_PERIOD = 0.1
_GAP = 0.5
_COAST = 0.6
"""How long a robot drives on after its last pose."""
_AHEAD = 0.025
_SWEEP = 0.2
_AT_REST_AFTER = 1.0


@dataclass(frozen=True)
class Break:
    """Odometry has jumped or paused, so the track's last step is a guess."""

    rival: Pose
    """Where on the track the robot is if the guess is wrong."""
    metres: float
    radians: float
    """How far the guess itself may be off."""


class DeadReckoning:
    """Adds odometry's steps up to a track that never jumps."""

    def __init__(self, model: Model) -> None:
        self.reading: Odometry | None = None
        """The latest."""
        self.pose = ORIGIN
        self.metres = self.radians = 0.0
        """Driven and turned in all."""
        self.errors = 0.0, 0.0, 0.0
        """What to add to odometry: a share of its distance, radians a metre, a share of turns."""
        self._model = model
        self._track: deque[tuple[float, Pose]] = deque(maxlen=_KEPT)
        self._speed = self._turn_rate = self._heard_at = 0.0
        self._moved_at = -math.inf

    def take(self, reading: Odometry, now: float) -> Break | None:
        before, self.reading, found = self.reading, reading, None
        if before is not None:
            if reading.time < before.time:
                self._track.clear()
            seconds = max(reading.time - before.time, now - self._heard_at)
            if reading.pose != before.pose:
                found = self._step(before.pose, reading.pose, seconds)
            else:
                self._speed = self._turn_rate = 0.0
            if abs(self._speed) + abs(self._turn_rate) > _ZERO:
                self._moved_at = now
        self._heard_at = now
        self._track.append((reading.time, self.pose))
        return found

    def at(self, time: float) -> Pose:
        """On the track, or at its nearer end."""
        index = bisect_left(self._track, (time,))
        if index in (0, len(self._track)):
            return self._track[min(index, len(self._track) - 1)][1]
        (early, one), (late, other) = self._track[index - 1], self._track[index]
        share = (time - early) / (late - early)
        return Pose(
            one.x + share * (other.x - one.x),
            one.y + share * (other.y - one.y),
            one.yaw + share * wrap_angle(other.yaw - one.yaw),
        )

    def is_at_rest(self, now: float) -> bool:
        return now - self._moved_at > _AT_REST_AFTER

    def covers(self, time: float) -> bool:
        return self._track[0][0] <= time <= self._track[-1][0] + _AHEAD

    def sweep_turn(self, time: float) -> float:
        """A real lidar's stamp is of its first beam, or of its last."""
        return abs(wrap_angle(self.at(time + _SWEEP).yaw - self.at(time - _SWEEP).yaw))

    def _step(self, before: Pose, after: Pose, seconds: float) -> Break | None:
        step, span = before.inverse().compose(after), max(seconds, _USUAL_PERIOD)
        is_possible = self._is_possible(step, span)
        # After a pause any step is possible, but a driver that restarts begins at zero.
        is_zeroed = is_zero(after) and (seconds > _GAP or after == ORIGIN) and not is_zero(before)
        if is_possible and not is_zeroed:
            self._advance(step)
            self._speed, self._turn_rate = (v / max(seconds, 0.01) for v in (step.x, step.yaw))
            if self._is_possible(step, _GAP + _COAST):
                return None
            return Break(self.pose.compose(step.inverse()), 0.0, 0.0)
        rival, coast = self.pose.compose(step), min(seconds, _COAST)
        metres, radians = self._speed * coast, self._turn_rate * coast
        self._advance(Pose(metres, 0.0, radians))
        return Break(rival, abs(metres) / 2, abs(radians) / 2)

    def _is_possible(self, step: Pose, seconds: float) -> bool:
        metres = _OVERSPEED * self._model.max_speed * seconds + _SLACK.x
        radians = _OVERSPEED * self._model.max_turn_rate * seconds + _SLACK.yaw
        return math.hypot(step.x, step.y) <= metres and abs(step.yaw) <= radians

    def _advance(self, step: Pose) -> None:
        scale, veer, turn_scale = self.errors
        turn = step.yaw * (1 + turn_scale) + veer * step.x
        self.pose = self.pose.compose(Pose(step.x * (1 + scale), step.y * (1 + scale), turn))
        self.metres += math.hypot(step.x, step.y)
        self.radians += abs(step.yaw)


def is_zero(odometry: Pose) -> bool:
    return math.hypot(*odometry) < _ZERO
