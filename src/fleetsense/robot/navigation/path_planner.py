"""Finds ways among other robots: to a goal, round them, or out of their way."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fleetsense.core.geometry import (
    XY,
    Array,
    Mask,
    directions,
    distances_to_path,
    norms,
    path_length,
    to_xy,
)
from fleetsense.field import Roadmap
from fleetsense.robot.messages import Intent
from fleetsense.robot.navigation.bodies import Bodies

_TRACKING_ERROR = 0.03
_LONGEST_DETOUR = 2.5
"""Beyond this it is cheaper for the fleet that the other robot steps aside."""
_STEP_BACK = 0.2
_REFUGE_MARGIN = 0.1
_REFUGE_RANGES = (1.2, 3.0, 8.0, 25.0, 80.0)
_REFUGES_TRIED = 80
_COST_OF_FALLING_SHORT = 10.0
_CHINK = 0.08
_BEYOND = 0.8
_FEW_DISCS = 8
_ONE_THING = 0.5


def obstructs(discs: Array, path: Array) -> Mask:
    """Which discs the path enters. One that it starts in counts only if it leads deeper."""
    room = np.minimum(discs[:, 2] - _TRACKING_ERROR, norms(discs[:, :2] - path[0]) - 0.01)
    entered: Mask = distances_to_path(discs[:, :2], path) < room
    return entered


class PathPlanner:
    """Plans on the roadmap, with robots and obstacles as discs to keep out of."""

    def __init__(self, roadmap: Roadmap, bodies: Bodies) -> None:
        self._roadmap = roadmap
        self._bodies = bodies
        self._in_vain: deque[object] = deque(maxlen=4)

    def discs(self, robots: Sequence[Intent]) -> Array:
        """What a path must stay out of to pass these robots."""
        discs = [(*robot.position, self._bodies.spacing(robot.sender)) for robot in robots]
        return np.reshape(discs, (-1, 3))

    def to_goal(
        self, start: XY, goal: XY, reach: float, obstacles: Array, seen: Array
    ) -> Array | None:
        """To the goal or, where that is covered or shut off, as near as can be within reach.

        `seen` holds the points of the obstacles that only the lidar knows.
        """
        # A robot that waits asks the same again and again, and a search in vain costs the most.
        question = round(start[0], 2), round(start[1], 2), goal, reach, obstacles.tobytes()
        if question in self._in_vain:
            return None
        way = self._to_goal(start, goal, reach, obstacles, seen)
        if way is None:
            self._in_vain.append(question)
        return way

    def _to_goal(
        self, start: XY, goal: XY, reach: float, obstacles: Array, seen: Array
    ) -> Array | None:
        way = _round(obstacles, partial(self._roadmap.path, start, goal))
        if way is not None or not reach or not len(obstacles):
            return way
        places = self._free(_sunflower(goal, reach, 400), obstacles)
        places = _thinned(places[self._roadmap.space.in_sight(goal, places)])
        penalties = _COST_OF_FALLING_SHORT * norms(places - goal)
        way = _round(obstacles, partial(self._roadmap.path_to_any, start, places, penalties))
        return None if way is None or self._is_parted(way[-1], goal, obstacles, seen) else way

    def step_back(self, start: XY, obstacles: Array) -> XY | None:
        """A place a little farther from the obstacles that the robot is too near, if it is."""
        offsets = start - obstacles[:, :2]
        gaps = np.maximum(norms(offsets), 1e-9)
        away = ((obstacles[:, 2] - gaps).clip(0) / gaps) @ offsets
        if not away.any():
            return None
        place = self._roadmap.space.nearest(start + _STEP_BACK * away / norms(away), _STEP_BACK)
        return None if place is None else to_xy(place)

    def round_robots(self, direct: Array, obstacles: Array, robots: list[Intent]) -> Array | None:
        """A way to the same end that is clear of the robots and not much longer."""
        discs = np.vstack([obstacles, self.discs(robots)])
        if (norms(discs[:, :2] - direct[-1]) < discs[:, 2] - _TRACKING_ERROR).any():
            return None
        way = _round(discs, partial(self._roadmap.path_to_any, direct[0], direct[-1:], np.zeros(1)))
        if way is None or path_length(way) > path_length(direct) + _LONGEST_DETOUR:
            return None
        return way

    def to_refuge(
        self, start: XY, obstacles: Array, robots: list[Intent], superiors: list[Intent]
    ) -> Array | None:
        """To the nearest place that is off the paths of the robots that outrank this one.

        It passes no robot if it can, or else only those that it may ask to move in its turn. Only
        from a dead end does it lead through a superior, who then has to back out first.
        """
        everything = np.vstack([obstacles, self.discs(robots)])
        only_superiors = np.vstack([obstacles, self.discs(superiors)])
        for choices in ((everything, only_superiors), (obstacles,)):
            for radius in _REFUGE_RANGES:
                places = self._free(_sunflower(start, radius, 1000), everything)
                for superior in superiors:
                    gaps = distances_to_path(places, superior.way)
                    places = places[gaps > self._bodies.spacing(superior.sender) + _REFUGE_MARGIN]
                places = _thinned(places)
                for discs in choices:
                    way = self._roadmap.path_to_any(start, places, np.zeros(len(places)), discs)
                    if way is not None:
                        return way
        return None

    def _is_parted(self, place: Array, goal: XY, obstacles: Array, seen: Array) -> bool:
        """Whether the goal is behind a door, not under a box: its far side is shut off too."""
        if not (distances_to_path(seen, np.array([place, goal])) < _CHINK).any():
            return False
        beyond = self._free(_sunflower(goal, _BEYOND, 100), obstacles)
        beyond = beyond[(beyond - goal) @ (goal - place) > 0]
        beyond = _thinned(beyond[self._roadmap.space.in_sight(goal, beyond)])
        find = partial(self._roadmap.path_to_any, place, beyond, np.zeros(len(beyond)))
        return bool(len(beyond)) and _round(obstacles, find) is None

    def _free(self, places: Array, discs: Array) -> Array:
        outside = (norms(places[:, None] - discs[:, :2]) > discs[:, 2]).all(axis=1)
        free: Array = places[outside & self._roadmap.space.contains(places)]
        return free


def _round(discs: Array, find: Callable[[Array], Array | None]) -> Array | None:
    """Searches with only the discs that turn out to matter, as the cost grows with their square."""
    matters = np.full(len(discs), len(discs) <= _FEW_DISCS)
    while (way := find(discs[matters])) is not None:
        entered = ~matters & (distances_to_path(discs[:, :2], way) < discs[:, 2])
        if not entered.any():
            break
        matters |= norms(discs[:, None, :2] - discs[entered, :2]).min(axis=1) < _ONE_THING
    return way


def _sunflower(centre: XY, radius: float, count: int) -> Array:
    """Evenly spread places in a disc, the nearest to its centre first."""
    steps = np.arange(1.0, count + 1)
    golden_angle = np.pi * (3 - np.sqrt(5))
    places: Array = centre + radius * np.sqrt(steps / count)[:, None] * directions(
        steps * golden_angle
    )
    return places


def _thinned(places: Array) -> Array:
    """A sample that is densest at the start of the list."""
    if len(places) <= _REFUGES_TRIED:
        return places
    picks = np.linspace(0, 1, _REFUGES_TRIED) ** 2 * (len(places) - 1)
    sample: Array = places[np.unique(picks.astype(int))]
    return sample
