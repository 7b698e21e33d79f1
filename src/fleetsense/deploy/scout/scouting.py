"""Looks for robots that have not been heard, before the whole group drives on a wrong plan.

A few robots go a short way toward the posts that they would have if the group were alone: those
whose radios then reach the most new ground. Each stage sends more robots, and farther.
"""

import math
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from fleetsense.core.geometry import Array, norms, points_along
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.scout.layouts import assign, staggered_rows
from fleetsense.deploy.scout.work import Work

_STAGES = ((1, 0.25), (1, 0.25), (2, 0.3), (4, 0.4), (8, 0.4), (16, 0.4))
"""How many robots go, and how far in radio ranges."""
_SAMPLES = 1500
_MOST_CANDIDATES = 40


class Scouting:
    """Sends a few robots ahead, in stages, to find those that are out of radio range."""

    def __init__(self, brief: DeployContext) -> None:
        self._brief, self._range = brief, brief.radio_range
        self._stages = list(_STAGES)
        self._unheard: Array | None = None

    @cached_property
    def _ground(self) -> Array:
        space = self._brief.roadmap.space
        return space.lattice(math.sqrt(space.shape.area / _SAMPLES))

    def next_places(self, origins: Array) -> Work[Array | None]:
        """Where each robot is to go, or None if there is nowhere left worth looking."""
        unheard = self._ground if self._unheard is None else self._unheard
        unheard = self._unheard = unheard[KDTree(origins).query(unheard)[0] > self._range]
        if not len(unheard) or not self._stages:
            return None
        scouts, share = self._stages.pop(0)
        alone = staggered_rows(self._ground, np.ones(len(self._ground)), len(origins), 0)
        goals = alone[(yield from assign(origins, alone, cdist))]

        options = {}
        for robot in np.argsort(KDTree(unheard).query(origins)[0])[:_MOST_CANDIDATES].tolist():
            roadmap = self._brief.roadmap
            way = roadmap.path(origins[robot], roadmap.space.clamp(goals[robot]))
            if way is not None:
                options[robot] = points_along(way, np.array([share * self._range]))[0]
            yield 10_000
        places = origins.copy()
        for _ in range(min(scouts, len(options))):
            news = {
                robot: norms(unheard - place) <= self._range for robot, place in options.items()
            }
            robot = max(news, key=lambda robot: int(news[robot].sum()))
            if news[robot].any():
                places[robot], unheard = options.pop(robot), unheard[~news[robot]]
        return None if np.array_equal(places, origins) else places
