"""Tells whether two places that are past a limit have one cause, by what lies between them."""

import math
from collections import OrderedDict
from functools import lru_cache
from itertools import product

import numpy as np
import shapely

from fleetsense.core.geometry import XY
from fleetsense.field import Field, Roadmap
from fleetsense.measurements.levels import Level

Cell = tuple[int, int]

_SIDE = 0.25
_MOST_CELLS = 50_000
_MOST_WAYS = 500
_DIP_LASTS = 60.0
"""Seconds. An older low level may be from before the plume grew."""
_FARTHEST = 50.0


def cell_of(place: XY) -> Cell:
    return math.floor(place[0] / _SIDE), math.floor(place[1] / _SIDE)


class Plumes:
    """The latest level in each small square of the floor. Values count from the limit, outward."""

    def __init__(self, field: Field, roadmap: Roadmap | None, radius: float) -> None:
        """With no roadmap the quantity passes through walls."""
        self._field, self._roadmap, self._radius = field, roadmap, radius
        self._latest: OrderedDict[Cell, Level] = OrderedDict()
        self._way = lru_cache(_MOST_WAYS)(self._find_way)

    def mark(self, level: Level) -> None:
        cell = cell_of(level.position)
        if cell not in self._latest or self._latest[cell].time <= level.time:
            self._latest[cell] = level
            self._latest.move_to_end(cell)
            if len(self._latest) > _MOST_CELLS:
                self._latest.popitem(last=False)

    def doubt(self, peak: Level, level: Level) -> float:
        """How likely they are to have two causes: 0 for not at all, and over 1 if they do.

        They do if the quantity dips on the way from one to the other, or if that way is unknown for
        more than twice the radius.
        """
        if math.dist(peak.position, level.position) > _FARTHEST:
            return math.inf
        way = self._way(_rounded(peak.position), _rounded(level.position))
        if way is None:
            return math.inf
        if (len(way) - 1) * _SIDE <= self._radius:
            return 0.0
        saddle, gap, longest = min(peak.value, level.value) / 2, 0, 0
        for column, row in way:
            square = product((column - 1, column, column + 1), (row - 1, row, row + 1))
            near = [self._latest[cell] for cell in square if cell in self._latest]
            if any(each.value + 3 * each.error >= saddle for each in near):
                gap = 0
            elif any(each.time > level.time - _DIP_LASTS for each in near):
                return math.inf
            else:
                gap += 1
                longest = max(longest, gap)
        return longest * _SIDE / (2 * self._radius)

    def _find_way(self, start: XY, end: XY) -> tuple[Cell, ...] | None:
        """The squares at even steps along the shortest way."""
        line = shapely.LineString([start, end])
        if self._roadmap is not None and line.length > _SIDE and not self._field.free.covers(line):
            if (corners := self._roadmap.path(start, end)) is None:
                return None
            line = shapely.LineString([*corners, end])
        steps = np.linspace(0, line.length, round(line.length / _SIDE) + 1)
        places = shapely.get_coordinates(shapely.line_interpolate_point(line, steps))
        return tuple(cell_of((x, y)) for x, y in places.tolist())


def _rounded(place: XY) -> XY:
    return round(place[0], 2), round(place[1], 2)
