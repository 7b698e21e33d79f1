"""The points of a patrol, and what counts as a visit to one."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from fleetsense.core.geometry import XY, Array, Mask, to_xy
from fleetsense.field import Roadmap
from fleetsense.field.space import Space

MOST_POINTS = 500
_MOST_LATTICE_POINTS = 200
_SAMPLES_A_SPACING = 5
_COVERED_WITHIN = 0.8
"""In spacings; a little more than half the diagonal of the lattice."""


@dataclass(frozen=True)
class PatrolSettings:
    """The scenario's `patrol` section."""

    points: tuple[XY, ...] = ()
    """With none, the whole floor is patrolled."""
    spacing: float = 2.0
    reach: float = 0.3


class Checkpoints:
    """The places to visit."""

    def __init__(self, roadmap: Roadmap, settings: PatrolSettings) -> None:
        self.points = settings.points or _over_the_floor(roadmap.space, settings.spacing)
        self.stops = roadmap.enter(np.array(self.points))[0]
        """For each point, the nearest place that has room for a robot."""
        self.reach = settings.reach
        self._space = roadmap.space

    def __len__(self) -> int:
        return len(self.points)

    def visited_from(self, positions: ArrayLike) -> Mask:
        """Which points have one of these positions within reach, with no wall between."""
        places = np.reshape(positions, (-1, 2))
        robots, points = np.nonzero(cdist(places, self.stops) <= self.reach)
        visited = np.zeros(len(self), dtype=bool)
        if len(points):
            visited[points[self._space.in_sight(places[robots], self.stops[points])]] = True
        return visited


def _over_the_floor(space: Space, spacing: float) -> tuple[XY, ...]:
    """A lattice, and further points for the rooms and corners that it does not see."""
    spacing = max(spacing, math.sqrt(space.shape.area / _MOST_LATTICE_POINTS))
    radius = _COVERED_WITHIN * spacing
    points = list(space.lattice(spacing))
    unseen = space.lattice(spacing / _SAMPLES_A_SPACING)
    for point in points:
        unseen = unseen[~_sees(space, point, unseen, radius)]
    while len(unseen) and len(points) < MOST_POINTS:
        crowding = KDTree(unseen).query_ball_point(unseen, radius / 2, return_length=True)
        best = int(np.argmax(crowding))
        points.append(unseen[best])
        left = ~_sees(space, unseen[best], unseen, radius)
        left[best] = False
        unseen = unseen[left]
    return tuple(to_xy(point.round(3)) for point in points)


def _sees(space: Space, point: Array, places: Array, radius: float) -> Mask:
    seen: Mask = cdist([point], places)[0] <= radius
    if seen.any():
        seen[seen] = space.in_sight(point, places[seen])
    return seen
