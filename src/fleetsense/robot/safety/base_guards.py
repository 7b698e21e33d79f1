"""A Create 3's e-stop, bumper, cliff sensors and wheels."""

from collections import deque
from dataclasses import dataclass
from enum import Enum

import numpy as np

from fleetsense.core.geometry import XY, Array, Pose
from fleetsense.core.protocol import Message

E_STOP = "its e-stop is on"
TOO_MANY = "it keeps meeting hazards; clear its way, and 'fleetsense resume' frees it"

# Seconds.
_REFLEX = 2.0
"""The base backs away by itself."""
_REMEMBERED = 300.0

_MOST_HAZARDS = 5


class Hazard(Enum):
    """What the base can detect that should stop it."""

    WHEEL_DROP = "a wheel is off the floor"
    CLIFF = "it is at a drop"
    BUMP = "it has bumped into something"
    STALL = "its wheels are stalled"


@dataclass(frozen=True)
class Hazards(Message):
    """All that the base detects now."""

    present: frozenset[Hazard]


@dataclass(frozen=True)
class EStop(Message):
    """Whether the base has disabled its wheels."""

    is_on: bool


class BaseGuards:
    """Stops the robot for what its base reports, and remembers where: the lidar missed it."""

    def __init__(self, radius: float) -> None:
        self._front = Pose(radius, 0.0, 0.0)
        self._is_e_stopped = self._is_held = False
        self._present: frozenset[Hazard] = frozenset()
        self._latest: tuple[Hazard, float] | None = None
        self._met: deque[tuple[XY, float]] = deque()

    @property
    def places(self) -> Array:
        return np.reshape([place for place, _ in self._met], (-1, 2))

    def hear(self, news: Hazards | EStop, pose: Pose | None, at_a_dock: bool, now: float) -> None:
        if isinstance(news, EStop):
            self._is_e_stopped = news.is_on
            return
        # A dock presses the bumper, stalls the wheels and lifts the cliff sensors.
        present = news.present & {Hazard.WHEEL_DROP} if at_a_dock else news.present
        self._forget(now)
        if present and not self._latest and pose and Hazard.WHEEL_DROP not in present:
            self._met.append((pose.compose(self._front).xy, now))
            self._is_held |= len(self._met) >= _MOST_HAZARDS
        if either := present or self._present:
            self._latest = next(hazard for hazard in Hazard if hazard in either), now
        self._present = present

    def resume(self) -> None:
        if self._is_held:
            self._is_held = False
            self._met.clear()

    def stop_reason(self, now: float) -> str:
        self._forget(now)
        if self._is_e_stopped:
            return E_STOP
        if self._latest:
            return self._latest[0].value
        return TOO_MANY if self._is_held else ""

    def _forget(self, now: float) -> None:
        if self._latest and not self._present and now - self._latest[1] > _REFLEX:
            self._latest = None
        while self._met and now - self._met[0][1] > _REMEMBERED:
            self._met.popleft()
