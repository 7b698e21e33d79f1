"""Posts among walls: a swap search on travel distances, which can move a post to another room."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from fleetsense.core.geometry import XY, Array, Indices, Mask, norms
from fleetsense.deploy.scout.layouts import cheapest_pairing
from fleetsense.deploy.scout.survey import Survey
from fleetsense.deploy.scout.task import Task
from fleetsense.deploy.scout.work import Work

_RESTARTS = 8
_MOST_SWEEPS = 12
_RESTART_SIZE = 25
_ENTRIES_A_STEP = 100
"""How many entries of an array NumPy handles in the time of one Python step."""


class Rooms:
    """A layout is the index of a surveyed place for each robot."""

    def __init__(self, task: Task, survey: Survey) -> None:
        self._task, self._survey, self._squared = task, survey, survey.squared
        self._homes = self._nearest_places(task.origins)
        self._held = self._squared[self._nearest_places(task.fixed)].min(
            axis=0, initial=4 * self._squared.max()
        )
        self._drives = np.sqrt(self._squared[self._homes])
        self._link: tuple[float, XY | None] | None = None

    def keep_connected(self, reach: float, base: XY | None) -> None:
        self._link = reach, base

    def plan(self) -> Work[tuple[Array, Array]]:
        task = self._task
        best = yield from self._search(_RESTARTS if len(self._homes) <= _RESTART_SIZE else 1)
        stays = (best == self._homes) & task.repair & (self._link is None)
        posts = np.where(stays[:, None], task.origins, self._survey.places[best])
        return posts, self._headings(best)

    def _search(self, restarts: int) -> Work[Indices]:
        layouts = []
        for start in [] if self._link else [self._homes]:
            layouts.append((yield from self._improve(start, 0.0)))
        for restart in range(restarts):
            start = yield from self._grow(greedy=not restart)
            layouts.append((yield from self._improve(start, 0.0)))

        price = self._price(layouts)
        if self._task.repair and not self._link:
            layouts.append(self._homes)
        thrifty = []
        for layout in {tuple(sorted(layout)): layout for layout in layouts}.values():
            paired = layout[cheapest_pairing(self._drives[:, layout])]
            thrifty.append((yield from self._improve(paired, price)))
        return min(thrifty, key=lambda layout: self._score(layout, price))

    def _price(self, layouts: list[Indices]) -> float:
        """Of a metre's drive to a post, given the best layouts for coverage alone."""
        task = self._task
        return task.thrift * min(map(self._cost, layouts)) / (task.spacing * task.count)

    def _score(self, layout: Indices, price: float) -> float:
        return self._cost(layout) + price * float(self._drives[range(len(layout)), layout].sum())

    def _nearest_places(self, xy: Array) -> Indices:
        """For each, the nearest surveyed place that no wall hides."""
        found, places = [], self._survey.places
        for place in xy:
            near = np.argsort(norms(places - place))[:12]
            found.append(near[self._task.roadmap.space.in_sight(place, places[near]).argmax()])
        return np.array(found, dtype=np.intp)

    def _cost(self, layout: Indices) -> float:
        return float(
            self._survey.shares @ np.minimum(self._held, self._squared[layout].min(axis=0))
        )

    def _grow(self, greedy: bool) -> Work[Indices]:
        """Adds each post where it helps most, or at random in proportion to the need there."""
        layout, left = np.empty(0, dtype=np.intp), self._held
        for _ in self._homes:
            allowed = self._allowed(layout)
            if greedy and (self._link or len(self._homes) <= _RESTART_SIZE):
                costs = np.minimum(self._squared, left) @ self._survey.shares
                place = int(np.where(allowed, costs, np.inf).argmin())
                yield self._squared.size / _ENTRIES_A_STEP
            else:
                odds = allowed * (self._survey.shares * left + 1e-300)
                place = self._task.rng.choice(len(odds), p=odds / odds.sum())
            layout, left = np.append(layout, place), np.minimum(left, self._squared[place])
        return layout

    def _improve(self, start: Indices, price: float) -> Work[Indices]:
        """Moves one post at a time to the best place anywhere, given the others."""
        layout, squared, shares = start.copy(), self._squared, self._survey.shares
        left = np.minimum(self._held, squared[layout].min(axis=0))
        # What the layout would cost with one post more, for each place that it could have.
        with_one_more = np.minimum(squared, left) @ shares
        for _ in range(_MOST_SWEEPS):
            moved = False
            for robot, place in enumerate(layout):
                others = np.delete(layout, robot)
                cell = np.flatnonzero(squared[place] <= left)
                without = left.copy()
                second = squared[np.ix_(others, cell)].min(axis=0, initial=np.inf)
                without[cell] = np.minimum(self._held[cell], second)
                costs = with_one_more + self._change(left, without, cell)
                total = np.where(self._allowed(others), costs + price * self._drives[robot], np.inf)
                best = total.argmin()
                if total[best] < total[place] * (1 - 1e-9):
                    layout[robot], moved = best, True
                    left = np.minimum(without, squared[best])
                    with_one_more = costs + self._change(
                        without, left, np.flatnonzero(left < without)
                    )
                yield 300 + 4 * len(cell) * len(squared) / _ENTRIES_A_STEP
            if not moved:
                break
        return layout

    def _change(self, before: Array, after: Array, cell: Indices) -> Array:
        rows = self._squared[cell]
        change = np.minimum(rows, after[cell, None]) - np.minimum(rows, before[cell, None])
        total: Array = self._survey.shares[cell] @ change
        return total

    def _allowed(self, others: Indices) -> Mask:
        """The places that are free and, if it is asked for, join all the rest up by radio."""
        places = self._survey.places
        allowed = np.ones(len(places), dtype=bool)
        if self._link is not None:
            reach, base = self._link
            posts = np.vstack([places[others], self._task.fixed])
            hears = cdist(posts, places) <= reach
            groups = connected_components(cdist(posts, posts) <= reach, directed=False)[1]
            for group in np.unique(groups[: len(others)]):
                allowed &= hears[groups == group].any(axis=0)
            if base is not None and not (norms(posts - base) <= reach).any():
                gaps = norms(places - base)
                allowed &= gaps <= max(reach, gaps[allowed].min(initial=np.inf))
        allowed[others] = False
        # With so short a range that nothing joins them up, coverage alone decides.
        return allowed if allowed.any() else np.isin(range(len(places)), others, invert=True)

    def _headings(self, layout: Indices) -> Array:
        """Along each cell's main axis."""
        owners, survey = self._squared[layout].argmin(axis=0), self._survey
        cells = (
            (owners == robot) | (np.arange(len(owners)) == at) for robot, at in enumerate(layout)
        )
        sensor = self._task.sensor
        return np.array([sensor.heading_along(survey.places[c], survey.shares[c]) for c in cells])
