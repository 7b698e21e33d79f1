"""The table of scheduling algorithms, and their settings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.core.settings import Settings, setting
from fleetsense.field.detection import Detector
from fleetsense.field.space import Space
from fleetsense.schedule.coverage import Regions
from fleetsense.schedule.timetable import anneal, greedy
from fleetsense.schedule.traversal import serial


@dataclass(frozen=True)
class Ground:
    space: Space
    sensors: Array
    detector: Detector

    @cached_property
    def regions(self) -> Regions:
        return Regions.of(self.space, self.sensors, self.detector)


CENTRAL: dict[str, Callable[[Ground, Array, np.random.Generator], Array]] = {
    "anneal": lambda ground, duty, rng: anneal(ground.regions, duty, rng),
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
    algorithm: str = setting("anneal", "How sensors take turns.", choices=(*CENTRAL, *DISTRIBUTED))
    cycle: float = setting(60.0, "Seconds after which a schedule repeats.", least=1.0, most=1e6)
