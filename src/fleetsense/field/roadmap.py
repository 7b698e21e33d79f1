"""Shortest paths for a round robot, on a visibility graph.

A graph of corners costs what the walls' detail costs, whatever the field's size, and its
distances have none of a grid's bias.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from fleetsense.core.geometry import (
    XY,
    Array,
    Indices,
    Mask,
    as_points,
    distances_to_path,
    nearest_on_segments,
    norms,
)
from fleetsense.field.corners import Corners
from fleetsense.field.space import Space

Links = tuple[Indices, Indices]

NO_DISCS = np.empty((0, 3))
_PAIRS_AT_ONCE = 50_000
"""Bounds the memory that linking takes."""


class Roadmap:
    def __init__(self, space: Space, reach: float) -> None:
        """A place too near a wall for the robot counts if it can come within `reach` of it."""
        self.space = space
        self.reach = reach
        self._corners = Corners.of_shape(space.shape)

    def distances(self, origins: ArrayLike, targets: ArrayLike) -> Array:
        """The length of `path` from each origin (rows) to each target; infinite if it has none."""
        starts, start_gaps = self.enter(as_points(origins, "origins"))
        goals, goal_gaps = self.enter(as_points(targets, "targets"))
        lengths = self._lengths(starts, goals) + start_gaps[:, None]
        lengths[:, np.isinf(goal_gaps)] = np.inf
        return lengths

    def path(self, start: Array | XY, goal: Array | XY, discs: Array = NO_DISCS) -> Array | None:
        """The corners of the shortest way that stays out of the discs (x, y, radius).

        It ends as near to the goal as the walls allow.
        """
        end = self.space.nearest(goal, self.reach)
        if end is None:
            return None
        direct: Array | None = np.array([start, end])
        if (
            not self.space.contains(np.array([start]))[0]
            or not self.space.connects(np.array([start]), end)[0]
        ):
            direct = self.path_to_any(start, end[None], np.zeros(1))
        if direct is None or (distances_to_path(discs[:, :2], direct) >= discs[:, 2]).all():
            return direct
        return self.path_to_any(start, end[None], np.zeros(1), discs)

    def path_to_any(
        self, start: Array | XY, goals: Array, penalties: Array, discs: Array = NO_DISCS
    ) -> Array | None:
        """The way to the goal, of those inside the space, with the least length plus penalty."""
        entry = self.space.nearest(start, self.reach)
        if entry is None or not len(goals):
            return None
        rims = Corners.of_discs(discs)
        rims = rims[self.space.contains(rims.xy)]
        # A robot that finds itself in a disc may leave it, but not go deeper.
        room = norms(discs[:, :2] - entry) - 1e-6
        discs = np.column_stack([discs[:, :2], np.minimum(discs[:, 2], room)])

        bends = self._corners + rims
        loose_bends = self._corners + Corners.of_places(rims.xy)
        source, first_goal = len(bends), len(bends) + 1
        nodes = np.concatenate([bends.xy, entry[None], goals])
        here, there = Corners.of_places(entry[None]), Corners.of_places(goals)
        rim_from, rim_to = _shifted(self._link(rims, bends), len(self._corners), 0)
        to_wall = rim_to < len(self._corners)
        tails, heads = np.concatenate(
            [
                self._wall_links,
                (rim_from, rim_to),
                (rim_to[to_wall], rim_from[to_wall]),
                _shifted(self._link(here, loose_bends), source, 0),
                _shifted(self._link(here, there), source, first_goal),
                _shifted(self._link(loose_bends, there), 0, first_goal),
            ],
            axis=1,
        )
        clear = _miss_discs(nodes[tails], nodes[heads], discs)
        graph = _graph(nodes, tails[clear], heads[clear])
        lengths, previous = dijkstra(graph, indices=source, return_predecessors=True)
        best = first_goal + int(np.argmin(lengths[first_goal:] + penalties))
        if not np.isfinite(lengths[best]):
            return None
        trail = [best]
        while trail[-1] != source:
            trail.append(previous[trail[-1]])
        way = nodes[trail[::-1]]
        return way if np.array_equal(entry, start) else np.vstack([start, way])

    def links_of(self, places: Array, some: slice, reach: float) -> Links:
        """For `graph_with`: from some places to corners, and to later places within reach."""
        first_place, first = len(self._corners), some.start
        rows, columns = np.nonzero(np.triu(cdist(places[some], places) <= reach, first + 1))
        seen = self.space.connects(places[first + rows], places[columns])
        to_places = _shifted((rows[seen], columns[seen]), first_place + first, first_place)
        to_corners = self._link(Corners.of_places(places[some]), self._corners)
        tails, heads = np.concatenate([to_places, _shifted(to_corners, first_place + first, 0)], 1)
        return np.concatenate([tails, heads]), np.concatenate([heads, tails])

    def graph_with(self, places: Array, links: list[Links]) -> tuple[csr_matrix, int]:
        """A graph of the corners and these places, and the number of the first place in it."""
        tails, heads = np.concatenate([self._wall_links, *links], axis=1)
        return _graph(np.concatenate([self._corners.xy, places]), tails, heads), len(self._corners)

    def prepare(self) -> None:
        """Links the walls' corners now, so that the first query does not have to."""
        _ = self._wall_links

    @cached_property
    def is_convex(self) -> bool:
        """Whether every way is a straight line."""
        return not len(self._corners) and self.space.shape.equals(self.space.shape.convex_hull)

    @cached_property
    def _wall_links(self) -> Links:
        tails, heads = self._link(self._corners, self._corners, one_way=True)
        return np.concatenate([tails, heads]), np.concatenate([heads, tails])

    def enter(self, places: Array) -> tuple[Array, Array]:
        """Where each place joins the space, and how far off that is (infinite if nowhere)."""
        entries, gaps = places.copy(), np.zeros(len(places))
        for index in np.flatnonzero(~self.space.contains(places)):
            entry = self.space.nearest(places[index], self.reach)
            if entry is None:
                gaps[index] = np.inf
            else:
                entries[index], gaps[index] = entry, norms(entry - places[index])
        return entries, gaps

    def _lengths(self, starts: Array, goals: Array) -> Array:
        if self.is_convex:
            straight: Array = cdist(starts, goals)
            return straight
        if not len(starts) or not len(goals):
            return np.empty((len(starts), len(goals)))
        here, there = Corners.of_places(starts), Corners.of_places(goals)
        first_start, first_goal = len(self._corners), len(self._corners) + len(starts)
        tails, heads = np.concatenate(
            [
                self._wall_links,
                _shifted(self._link(here, self._corners), first_start, 0),
                _shifted(self._link(here, there), first_start, first_goal),
                _shifted(self._link(self._corners, there), 0, first_goal),
            ],
            axis=1,
        )
        graph = _graph(np.concatenate([self._corners.xy, starts, goals]), tails, heads)
        lengths: Array = dijkstra(graph, indices=np.arange(first_start, first_goal))
        return lengths[:, first_goal:]

    def _link(self, tails: Corners, heads: Corners, one_way: bool = False) -> Links:
        """The pairs that see each other and can lie on a shortest path."""
        found = [np.empty((2, 0), dtype=np.intp)]
        batch = max(1, _PAIRS_AT_ONCE // max(1, len(heads)))
        for first in range(0, len(tails), batch):
            rows, columns = _shifted(tails[first : first + batch].tangent_pairs(heads), first, 0)
            if one_way:
                rows, columns = rows[rows < columns], columns[rows < columns]
            seen = self.space.connects(tails.xy[rows], heads.xy[columns])
            found.append(np.stack([rows[seen], columns[seen]]))
        rows, columns = np.concatenate(found, axis=1)
        return rows, columns


def _shifted(links: Links, tail_offset: int, head_offset: int) -> Links:
    return links[0] + tail_offset, links[1] + head_offset


def _miss_discs(starts: Array, ends: Array, discs: Array) -> Mask:
    clear = np.ones(len(starts), dtype=bool)
    for disc in discs:
        clear &= norms(nearest_on_segments(disc[:2], starts, ends) - disc[:2]) >= disc[2]
    return clear


def _graph(nodes: Array, tails: Indices, heads: Indices) -> csr_matrix:
    # SciPy may take a weight of zero for a missing edge.
    weights = np.maximum(norms(nodes[tails] - nodes[heads]), 1e-12)
    ends = (tails.astype(np.int32), heads.astype(np.int32))
    return csr_matrix((weights, ends), shape=(len(nodes), len(nodes)))
