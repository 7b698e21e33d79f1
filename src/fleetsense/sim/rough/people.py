"""People who walk from place to place and stand there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from fleetsense.core.geometry import XY, Array, norms, to_xy
from fleetsense.field import Roadmap

PERSON_RADIUS = 0.2
_GAP = 0.15
"""Nobody steps nearer to a robot than this. Nor does anybody make way for one."""
_SPEEDS = (0.6, 1.3)
_STANDS = (2.0, 30.0)
_HESITATION = 0.5
_PLACES = 300


@dataclass
class _Person:
    """One person, and the corners of the walk that is left."""

    position: XY
    speed: float
    stands_until: float
    way: list[XY] = field(default_factory=list)
    goal: XY | None = None


class Crowd:
    """Everybody in the field. They go round robots and boxes, and turn back at a shut door."""

    def __init__(
        self,
        count: int,
        roadmap: Roadmap,
        robots: Array,
        radius: float,
        obstacles: shapely.Geometry,
        rng: np.random.Generator,
    ) -> None:
        self._is_leaving = False
        self._roadmap, self._rng = roadmap, rng
        self._apart = PERSON_RADIUS + radius + _GAP
        self._places = roadmap.space.random_places(_PLACES + 10 * count, rng)
        self.avoid(obstacles)
        clear = norms(self._places[:, None] - robots).min(axis=1) > self._apart
        clear &= ~shapely.contains_xy(self._barred, *self._places.T)
        self._people = [
            _Person(to_xy(place), rng.uniform(*_SPEEDS), rng.uniform(0, _STANDS[1] / 2))
            for place in self._places[clear][:count]
        ]

    @property
    def positions(self) -> list[XY]:
        return [person.position for person in self._people]

    def send_home(self) -> None:
        """Everybody vanishes, once done with walking and standing."""
        self._is_leaving = True

    def avoid(self, obstacles: shapely.Geometry) -> None:
        """Sets the boxes and the doors that are shut."""
        self._barred = obstacles.buffer(PERSON_RADIUS / 2)
        shapely.prepare(self._barred)
        parts = shapely.get_parts(obstacles)
        centres = shapely.get_coordinates(shapely.centroid(parts))
        radii = shapely.minimum_bounding_radius(parts) + PERSON_RADIUS
        self._discs = np.column_stack([centres, radii[: len(centres)]])

    def step(self, robots: Sequence[XY], now: float, seconds: float) -> None:
        for person in tuple(self._people):
            if now < person.stands_until:
                continue
            if person.way:
                self._walk(person, robots, now, seconds)
            elif self._is_leaving:
                self._people.remove(person)
            else:
                self._set_off(person, robots, now)

    def _set_off(self, person: _Person, robots: Sequence[XY], now: float) -> None:
        goal = person.goal or to_xy(self._places[self._rng.integers(len(self._places))])
        near = [(*r, self._apart + 0.05) for r in robots if math.dist(r, person.position) < 2]
        discs = np.vstack([self._discs, np.reshape(near, (-1, 3))])
        way = self._roadmap.path(person.position, goal, discs)
        # A goal is tried a second time, after meeting a robot, and no more.
        person.goal = None if person.goal or way is None else goal
        if way is None:
            person.stands_until = now + 2 * _HESITATION
        else:
            person.way = [to_xy(corner) for corner in way[1:]]

    def _walk(self, person: _Person, robots: Sequence[XY], now: float, seconds: float) -> None:
        (x, y), (to_x, to_y) = person.position, person.way[0]
        share = min(1.0, person.speed * seconds / max(math.hypot(to_x - x, to_y - y), 1e-9))
        there = x + share * (to_x - x), y + share * (to_y - y)
        if self._is_barred(person.position, there, robots):
            person.way, person.stands_until = [], now + _HESITATION
            return
        person.position = there
        if share == 1.0:
            del person.way[0]
        if not person.way:
            person.goal, person.stands_until = None, now + self._rng.uniform(*_STANDS)

    def _is_barred(self, here: XY, there: XY, robots: Sequence[XY]) -> bool:
        if any(math.dist(r, there) < min(self._apart, math.dist(r, here)) for r in robots):
            return True
        if not len(self._discs) or not shapely.contains_xy(self._barred, *there):
            return False
        return not shapely.contains_xy(self._barred, *here)
