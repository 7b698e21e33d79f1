"""The table of scheduling algorithms, and their settings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.core.loader import Loader, MalformedError, UserAlgorithm, as_list
from fleetsense.core.settings import Settings, algorithm_setting, setting
from fleetsense.field.detection import Detector
from fleetsense.field.space import Space
from fleetsense.schedule.coverage import Regions
from fleetsense.schedule.timetable import anneal, greedy
from fleetsense.schedule.traversal import serial


@dataclass(frozen=True)
class Ground:
    """What a scheduling algorithm is given: the floor, and the sensors on it."""

    space: Space
    sensors: Array
    detector: Detector

    @cached_property
    def regions(self) -> Regions:
        return Regions.of(self.space, self.sensors, self.detector)


Scheduler = Callable[[Ground, Array, np.random.Generator], Array]

DEFAULT = "anneal"
CENTRAL: dict[str, Scheduler] = {
    DEFAULT: lambda ground, duty, rng: anneal(ground.regions, duty, rng),
    "greedy": lambda ground, duty, rng: greedy(ground.regions, duty),
    "serial": lambda g, duty, rng: serial(g.sensors, g.detector.range, duty, rng.random(len(duty)))[
        0
    ],
    "random": lambda ground, duty, rng: rng.random(len(duty)),
}
DISTRIBUTED = {"pop": False, "pop-coverage": True}
"""Whether each optimises true coverage."""


@dataclass(frozen=True)
class ScheduleSettings(Settings):
    """The scenario's `schedule` section."""

    algorithm: str = algorithm_setting(
        DEFAULT, "How sensors take turns.", "schedule", (*CENTRAL, *DISTRIBUTED)
    )
    cycle: float = setting(60.0, "Seconds after which a schedule repeats.", least=1.0, most=1e6)


def central_scheduler(name: str, loader: Loader) -> Scheduler:
    return CENTRAL.get(name) or partial(_run_own, loader.load("schedule", name))


def _run_own(own: UserAlgorithm, ground: Ground, duty: Array, rng: np.random.Generator) -> Array:
    def attempt() -> Array:
        result = own.call(replace(ground, sensors=ground.sensors.copy()), duty.copy(), rng=rng)
        starts = as_list(result, "a start for each sensor")
        if len(starts) != len(duty):
            raise MalformedError(f"returned {len(starts)} starts for {len(duty)} sensors")
        for start in starts:
            if not isinstance(start, Real) or not 0 <= float(start) <= 1:
                raise MalformedError(f"returned {start!r:.60} in place of a start from 0 to 1")
        return np.array([start % 1 for start in starts], dtype=float)

    return own.guard(attempt, DEFAULT, lambda: CENTRAL[DEFAULT](ground, duty, rng))
