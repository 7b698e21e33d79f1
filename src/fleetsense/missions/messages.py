"""What passes between operators, the base and the static sensors."""

import math
from dataclasses import dataclass
from typing import ClassVar

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY
from fleetsense.core.protocol import MOST_SECONDS, Message, Relayed

EVERYONE = "*"


@dataclass(frozen=True)
class Mission:
    """A demand on the static sensors. With no lifetime or points, it ends the one of its id."""

    id: str
    lifetime: float = 0.0
    """Seconds from the network's start for which its sensors must last."""
    points: tuple[XY, ...] = ()
    probability: float = 0.9

    @property
    def is_an_end(self) -> bool:
        return not self.lifetime and not self.points

    def check(self) -> None:
        if not self.id or not 0 <= self.lifetime <= MOST_SECONDS:
            raise InputError("a mission needs an id, and a lifetime of 0 to 1e8 seconds")
        if not all(math.isfinite(x + y) for x, y in self.points):
            raise InputError("a mission's points must be finite")
        if self.points and not 0 < self.probability <= 1:
            raise InputError(f"probability: {self.probability:g} is not above 0 and at most 1")


@dataclass(frozen=True)
class MissionStatus(Message):
    """What the static sensors' new plan achieves, published whenever it changes."""

    time: float
    cause: str
    missions: tuple[Mission, ...]
    coverage_before: float
    coverage: float
    """The share of the field that is covered, on average over a cycle."""
    awake: tuple[str, ...]
    unmet: tuple[XY, ...]
    short_lived: tuple[str, ...]
    """The sensors that will not last the lifetime."""


@dataclass(frozen=True)
class Shift:
    """One static sensor's place in the sleep schedule."""

    sensor: str
    start: float
    awake: bool


@dataclass(frozen=True)
class WatchPoint:
    """A point at which events must be detected with this probability."""

    ros_name: ClassVar[str] = "Watch"

    position: XY
    probability: float


@dataclass(frozen=True)
class SensorPlan(Relayed):
    """The base's plan for the static sensors. Its times are relative, so clocks need not agree."""

    toward_base: ClassVar[bool] = False
    is_for_all: ClassVar[bool] = True

    number: int
    time_left: float
    phase: float
    shifts: tuple[Shift, ...]
    watches: tuple[WatchPoint, ...]


@dataclass(frozen=True)
class SensorState(Message):
    """A static sensor's waking, sleeping or running out. For records and displays only."""

    time: float
    sensor: str
    awake: bool
    duty: float
    energy: float
