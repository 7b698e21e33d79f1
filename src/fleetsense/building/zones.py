"""The scenario's keep-out and slow zones, for one kind of robot."""

from collections.abc import Sequence
from dataclasses import dataclass

import shapely

from fleetsense.field import Field, Roadmap
from fleetsense.field.timed_roadmap import SlowZone, TimedRoadmap

_SPEED_STEP = 0.01
"""Limits are rounded down to this, so that a mask with a gradient has few levels."""


@dataclass(frozen=True)
class SpeedRule:
    """A slow zone as the scenario gives it."""

    area: shapely.Geometry
    limit: float
    is_percent: bool = False
    """Whether the limit is a percentage of the top speed, and not metres a second."""


class Zones:
    """Where a robot may not go, where it must go slowly, and the roadmap that allows for both."""

    def __init__(
        self, field: Field, roadmap: Roadmap, rules: Sequence[SpeedRule], top_speed: float
    ) -> None:
        """The roadmap is the field's, so the keep-out zones are already cut out of it."""
        self.field = field
        self.slow = _slow_zones(rules, top_speed)
        """One for each speed, the slowest first."""
        self.roadmap = roadmap
        if self.slow:
            self.roadmap = TimedRoadmap(roadmap.space, roadmap.reach, self.slow, top_speed)
            self.roadmap.prepare()


def _slow_zones(rules: Sequence[SpeedRule], top_speed: float) -> list[SlowZone]:
    areas: dict[float, list[shapely.Geometry]] = {}
    for rule in rules:
        speed = rule.limit * top_speed / 100 if rule.is_percent else rule.limit
        if speed < top_speed:
            steps = max(1, int(speed / _SPEED_STEP + 1e-6))
            areas.setdefault(round(steps * _SPEED_STEP, 6), []).append(rule.area)
    return [SlowZone(shapely.union_all(areas[speed]), speed) for speed in sorted(areas)]
