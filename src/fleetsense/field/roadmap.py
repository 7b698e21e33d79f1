"""Shortest paths for a round robot, on a visibility graph.

A graph of corners has none of a grid's bias. With few corners every two are linked, and ways are
exact; with many, a `SparseGraph` takes over.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from fleetsense.core.geometry import XY, Array, Indices, as_points, distances_to_path, norms
from fleetsense.field.corners import Corners
from fleetsense.field.links import Links, both_ways, graph_of, miss_discs, shifted
from fleetsense.field.space import Space
from fleetsense.field.sparse_graph import SparseGraph

NO_DISCS = np.empty((0, 3))
MOST_EXACT_CORNERS = 1200
_PAIRS_AT_ONCE = 50_000
"""Bounds the memory that linking takes."""


class Roadmap:
    """Answers queries for paths and travel distances, for one size of robot."""

    def __init__(self, space: Space, reach: float) -> None:
        """A place too near a wall for the robot counts if it can come within `reach` of it."""
        self.space = space
        self.reach = reach
        self._corners = Corners.of_shape(space.shape)
        self.is_exact = len(self._corners) <= MOST_EXACT_CORNERS
        self._whole: Roadmap | None = None
        """The roadmap that this one was cut from."""

    def without(self, area: shapely.Geometry) -> "Roadmap":
        """The ways that keep a robot's body out of an area, or off some lines."""
        if area.is_empty:
            return self
        part = self._like(self.space.without(area))
        part._whole = self if self.is_exact else None
        return part

    def _like(self, space: Space) -> "Roadmap":
        return Roadmap(space, self.reach)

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
        if not self._is_direct(np.array(start), end):
            direct = self.path_to_any(start, end[None], np.zeros(1))
        if direct is None or (distances_to_path(discs[:, :2], direct) >= discs[:, 2]).all():
            return direct
        return self.path_to_any(start, end[None], np.zeros(1), discs)

    def _is_direct(self, start: Array, end: Array) -> bool:
        """Whether the straight line is the best way."""
        return bool(
            self.space.contains(start[None])[0] and self.space.connects(start[None], end)[0]
        )

    def _graph(self, nodes: Array, tails: Indices, heads: Indices) -> csr_matrix:
        return graph_of(nodes, tails, heads)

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
        # Along a row of discs most corners lie in a neighbour, and linking costs their square.
        rims = rims[(cdist(rims.xy, discs[:, :2]) >= discs[:, 2] - 1e-9).all(axis=1)]
        if self.is_exact:
            way = self._exact_way(entry, goals, penalties, rims, discs)
        else:
            way = self._sparse.way(entry, goals, penalties, rims.xy, discs)
        return way if way is None or np.array_equal(entry, start) else np.vstack([start, way])

    def around(self, centre: Array, distance: float) -> "Roadmap":
        """For ways that stay this near a place. It spares a large map the linking of the rest."""
        return self if self.is_exact else Roadmap(self.space.around(centre, distance), self.reach)

    def fill_roughly(self, table: Array, places: Array, reach: float) -> Iterator[None]:
        """Lengths between many places inside, in slices; beyond `reach`, by way of the others."""
        return self._sparse.fill(table, places, reach)

    def _exact_way(
        self, entry: Array, goals: Array, penalties: Array, rims: Corners, discs: Array
    ) -> Array | None:
        bends = self._corners + rims
        loose_bends = self._corners + Corners.of_places(rims.xy)
        source, first_goal = len(bends), len(bends) + 1
        nodes = np.concatenate([bends.xy, entry[None], goals])
        here, there = Corners.of_places(entry[None]), Corners.of_places(goals)
        rim_from, rim_to = shifted(self._link(rims, bends), len(self._corners), 0)
        to_wall = rim_to < len(self._corners)
        tails, heads = np.concatenate(
            [
                self._wall_links,
                (rim_from, rim_to),
                (rim_to[to_wall], rim_from[to_wall]),
                shifted(self._link(here, loose_bends), source, 0),
                shifted(self._link(here, there), source, first_goal),
                shifted(self._link(loose_bends, there), 0, first_goal),
            ],
            axis=1,
        )
        clear = miss_discs(nodes[tails], nodes[heads], discs)
        graph = self._graph(nodes, tails[clear], heads[clear])
        lengths, previous = dijkstra(graph, indices=source, return_predecessors=True)
        best = first_goal + int(np.argmin(lengths[first_goal:] + penalties))
        if not np.isfinite(lengths[best]):
            return None
        trail = [best]
        while trail[-1] != source:
            trail.append(previous[trail[-1]])
        way: Array = nodes[trail[::-1]]
        return way

    def links_of(self, places: Array, some: slice, reach: float) -> Links:
        """For `graph_with`: from some places to corners, and to later places within reach."""
        first_place, first = len(self._corners), some.start
        rows, columns = np.nonzero(np.triu(cdist(places[some], places) <= reach, first + 1))
        seen = self.space.connects(places[first + rows], places[columns])
        to_places = shifted((rows[seen], columns[seen]), first_place + first, first_place)
        to_corners = self._link(Corners.of_places(places[some]), self._corners)
        tails, heads = np.concatenate([to_places, shifted(to_corners, first_place + first, 0)], 1)
        return both_ways((tails, heads))

    def graph_with(self, places: Array, links: list[Links]) -> tuple[csr_matrix, int]:
        """A graph of the corners and these places, and the number of the first place in it."""
        tails, heads = np.concatenate([self._wall_links, *links], axis=1)
        return graph_of(np.concatenate([self._corners.xy, places]), tails, heads), len(
            self._corners
        )

    def prepare(self) -> None:
        """Links the walls' corners now, so that the first query does not have to."""
        _ = self._wall_links if self.is_exact else self._sparse

    @cached_property
    def is_convex(self) -> bool:
        """Whether every way is a straight line."""
        return not len(self._corners) and self.space.shape.equals(self.space.shape.convex_hull)

    @cached_property
    def _wall_links(self) -> Links:
        if self._whole is not None:
            return self._links_from(self._whole)
        return both_ways(self._link(self._corners, self._corners, one_way=True))

    def _links_from(self, whole: "Roadmap") -> Links:
        """Cutting adds no link between old corners, so only the new ones are linked afresh."""
        corners = self._corners
        kept = whole._corners.numbers_in(corners)
        tails, heads = kept[whole._wall_links[0]], kept[whole._wall_links[1]]
        both = (tails >= 0) & (tails < heads)
        tails, heads = tails[both], heads[both]
        seen = self.space.connects(corners.xy[tails], corners.xy[heads])
        new = np.setdiff1d(np.arange(len(corners)), kept)
        rows, others = self._link(corners[new], corners)
        once = ~np.isin(others, new) | (new[rows] < others)
        return both_ways(
            (np.append(tails[seen], new[rows[once]]), np.append(heads[seen], others[once]))
        )

    @cached_property
    def _sparse(self) -> SparseGraph:
        return SparseGraph(self.space, self._corners)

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
        if not self.is_exact:
            return self._sparse.lengths(starts, goals)
        here, there = Corners.of_places(starts), Corners.of_places(goals)
        first_start, first_goal = len(self._corners), len(self._corners) + len(starts)
        tails, heads = np.concatenate(
            [
                self._wall_links,
                shifted(self._link(here, self._corners), first_start, 0),
                shifted(self._link(here, there), first_start, first_goal),
                shifted(self._link(self._corners, there), 0, first_goal),
            ],
            axis=1,
        )
        graph = self._graph(np.concatenate([self._corners.xy, starts, goals]), tails, heads)
        lengths: Array = dijkstra(graph, indices=np.arange(first_start, first_goal))
        return lengths[:, first_goal:]

    def _link(self, tails: Corners, heads: Corners, one_way: bool = False) -> Links:
        """The pairs that see each other and can lie on a shortest path."""
        found = [np.empty((2, 0), dtype=np.intp)]
        batch = max(1, _PAIRS_AT_ONCE // max(1, len(heads)))
        for first in range(0, len(tails), batch):
            rows, columns = shifted(tails[first : first + batch].tangent_pairs(heads), first, 0)
            if one_way:
                rows, columns = rows[rows < columns], columns[rows < columns]
            seen = self.space.connects(tails.xy[rows], heads.xy[columns])
            found.append(np.stack([rows[seen], columns[seen]]))
        rows, columns = np.concatenate(found, axis=1)
        return rows, columns
