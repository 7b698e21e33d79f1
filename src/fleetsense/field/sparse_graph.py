"""Ways on a large map, by a graph whose links are all short.

Linking every two corners costs the square of their number. Here a corner is linked only to its
neighbours, and waypoints carry a way across open ground. No way is lost: one that leaves a tile
does so by a piece of its side, and each piece has a waypoint. What is found is then pulled taut.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from fleetsense.core.geometry import XY, Array, Indices, norms, to_xy
from fleetsense.core.progress import with_progress
from fleetsense.field.cache import cached
from fleetsense.field.corners import Corners
from fleetsense.field.links import Links, both_ways, graph_of, miss_discs, shifted
from fleetsense.field.space import Space
from fleetsense.field.taut import pull_taut
from fleetsense.field.waypoints import REACH_IN_TILES, tile_side, waypoints

_NODES_AT_ONCE = 4000
_PAIRS_AT_ONCE = 100_000
_WAYS_AT_ONCE = 2000
_TREES_KEPT = 64
_SOURCES_A_SLICE = 25
_NO_DISCS = np.empty((0, 3))


class SparseGraph:
    """The roadmap's graph for a large map."""

    def __init__(self, space: Space, corners: Corners) -> None:
        side = tile_side(space, corners.xy)
        nodes = corners + Corners.of_places(waypoints(space, side))
        self._space, self._reach = space, REACH_IN_TILES * side
        self._nodes = nodes[np.argsort(nodes.xy[:, 0], kind="stable")]
        self._index = KDTree(self._nodes.xy)
        inputs = b"links" + self._nodes.xy.tobytes() + space.shape.wkb
        tails, heads = cached(inputs, np.int32, self._link_nodes).reshape(2, -1)
        self._graph = graph_of(self._nodes.xy, *both_ways((tails, heads)))
        self._tree_from = lru_cache(_TREES_KEPT)(self._grow_tree)

    def lengths(self, starts: Array, goals: Array) -> Array:
        if len(goals) < len(starts):
            return self.lengths(goals, starts).T
        lengths: Array = cdist(starts, goals)
        for first in range(0, len(goals), _WAYS_AT_ONCE):
            some = slice(first, first + _WAYS_AT_ONCE)
            links = self._links_to_nodes(goals[some])
            for row, start in enumerate(starts):
                hidden = np.flatnonzero(~self._space.connects(start, goals[some]))
                if len(hidden):
                    lengths[row, first + hidden] = self._round_walls(
                        start, goals[some], links, hidden
                    )
        return lengths

    def way(
        self, start: Array, goals: Array, penalties: Array, rims: Array, discs: Array
    ) -> Array | None:
        """To the goal with the least length plus penalty, round the discs by their rims."""
        source = len(self._nodes)
        first_goal, loose = source + 1 + len(rims), np.vstack([start, rims, goals])
        nodes = self._nodes + Corners.of_places(loose)
        graph = self._graph_among_discs(nodes.xy, first_goal, discs)
        # Most goals are near, so the search widens by steps.
        limit = 1.5 * norms(goals - start).min() + self._reach
        while True:
            lengths, previous = dijkstra(
                graph, indices=source, limit=limit, return_predecessors=True
            )
            costs = lengths[first_goal:] + penalties
            if costs.min() <= limit + penalties.min() and np.isfinite(costs.min()):
                break
            if np.isinf(limit):
                return None
            limit = 4 * limit if limit < self._space.extent / 4 else np.inf
        trails, owners = _trails(previous, np.array([first_goal + np.argmin(costs)]))
        way: Array = nodes.xy[pull_taut(self._space, nodes, trails, owners, discs)[0]]
        return way

    def fill(self, hops: Array, places: Array, reach: float) -> Iterator[None]:
        """Rough lengths between many places, in slices: far ones by way of those between."""
        count, first = len(places), len(self._nodes)
        near = KDTree(places).query_pairs(min(reach, self._reach), output_type="ndarray")
        near = first + near[self._space.connects(places[near[:, 0]], places[near[:, 1]])]
        tails, heads = np.hstack([shifted(self._links_to_nodes(places), first, 0), near.T])
        xy = np.vstack([self._nodes.xy, places])
        graph = self._with_links(self._graph, xy, both_ways((tails, heads)))
        for row in range(count):
            hops[row] = dijkstra(graph, indices=first + row, limit=reach)[first:]
            if row % _SOURCES_A_SLICE == 0:
                yield
        # Places whose surroundings touch are neighbours too, however far apart they are.
        gaps, _, nearest = dijkstra(
            graph, indices=first + np.arange(count), min_only=True, return_predecessors=True
        )
        edges = graph.tocoo()
        border = nearest[edges.row] != nearest[edges.col]
        tails, heads = edges.row[border], edges.col[border]
        across = gaps[tails] + edges.data[border] + gaps[heads]
        np.minimum.at(hops, (nearest[tails] - first, nearest[heads] - first), across)
        neighbours = csr_matrix(np.where(np.isfinite(hops), hops, 0.0))
        for row in range(0, count, 4 * _SOURCES_A_SLICE):
            rows = np.arange(count)[row : row + 4 * _SOURCES_A_SLICE]
            hops[rows] = dijkstra(neighbours, indices=rows)
            yield

    def _link_nodes(self) -> Indices:
        """Strip by strip from left to right, which bounds the memory."""
        nodes, x, found = self._nodes, self._nodes.xy[:, 0], []
        firsts = range(0, len(nodes), _NODES_AT_ONCE)
        for first in with_progress(firsts, "Finding ways on the map", len(firsts)):
            edge = x[first : first + _NODES_AT_ONCE][-1] + self._reach
            strip = nodes[first : int(np.searchsorted(x, edge, "right"))]
            pairs = KDTree(strip.xy).query_pairs(self._reach, output_type="ndarray")
            for some in np.array_split(pairs, 1 + len(pairs) // _PAIRS_AT_ONCE):
                some = some[some[:, 0] < _NODES_AT_ONCE]
                tails, heads = strip.tangent_among(some[:, 0], some[:, 1])
                seen = self._space.connects(strip.xy[tails], strip.xy[heads])
                found.append(first + np.stack([tails[seen], heads[seen]]))
        return np.concatenate(found, axis=1).ravel()

    def _links_to_nodes(self, places: Array) -> Links:
        pairs = KDTree(places).sparse_distance_matrix(
            self._index, self._reach, output_type="ndarray"
        )
        rows, heads = pairs["i"], pairs["j"]
        tangent = self._nodes[heads].grazed_from(places[rows])
        rows, heads = rows[tangent], heads[tangent]
        seen = self._space.connects(places[rows], self._nodes.xy[heads])
        return rows[seen], heads[seen]

    @staticmethod
    def _with_links(graph: csr_matrix, xy: Array, links: Links) -> csr_matrix:
        rows = np.pad(graph.indptr, (0, len(xy) - graph.shape[0]), mode="edge")
        padded = csr_matrix((graph.data, graph.indices, rows), shape=(len(xy), len(xy)))
        tails, heads = links
        return padded + graph_of(xy, tails, heads)

    def _grow_tree(self, start: XY) -> tuple[Array, Indices]:
        """Each node's distance from the start, which counts as the last node, and the way back."""
        source, place = len(self._nodes), np.array([start])
        links = shifted(self._links_to_nodes(place), source, 0)
        graph = self._with_links(self._graph, np.vstack([self._nodes.xy, place]), links)
        lengths, previous = dijkstra(graph, indices=source, return_predecessors=True)
        return lengths, previous

    def _round_walls(self, start: Array, goals: Array, links: Links, wanted: Indices) -> Array:
        (reached, previous), (rows, lasts) = self._tree_from(to_xy(start)), links
        totals = reached[lasts] + norms(self._nodes.xy[lasts] - goals[rows])
        best = np.lexsort((totals, rows))
        best = best[(np.diff(rows[best], prepend=-1) > 0) & np.isfinite(totals[best])]
        last_of = np.full(len(goals), -1)
        last_of[rows[best]] = lasts[best]
        nodes = self._nodes + Corners.of_places(np.vstack([start, goals]))
        slack, owners = _trails(np.concatenate([previous, last_of]), len(previous) + wanted)
        trails, owners = pull_taut(self._space, nodes, slack, owners, _NO_DISCS)
        steps = norms(np.diff(nodes.xy[trails], axis=0)) * (owners[1:] == owners[:-1])
        return np.where(last_of[wanted] < 0, np.inf, np.bincount(owners[1:], steps, len(wanted)))

    def _graph_among_discs(self, xy: Array, first_goal: int, discs: Array) -> csr_matrix:
        """After the graph's own nodes come the start, the rims and the goals."""
        source, graph = len(self._nodes), self._graph
        if len(discs):
            near = self._index.query_ball_point(discs[:, :2], self._reach + discs[:, 2])
            graph = graph.copy()
            for disc, some in zip(discs, map(np.array, near), strict=True):
                _block(graph, xy, some.astype(int), disc)
        places, nodes = shifted(self._links_to_nodes(xy[source:]), source, 0)
        leaves, arrives = places < first_goal, places > source
        gaps = cdist(xy[source:first_goal], xy[source:])
        gaps[0] = 0.0
        rows, columns = shifted(np.nonzero(gaps <= self._reach), source, source)
        seen = (rows != columns) & self._space.connects(xy[rows], xy[columns])
        tails = np.concatenate([places[leaves], nodes[arrives], rows[seen]])
        heads = np.concatenate([nodes[leaves], places[arrives], columns[seen]])
        clear = miss_discs(xy[tails], xy[heads], discs)
        return self._with_links(graph, xy, (tails[clear], heads[clear]))


def _block(graph: csr_matrix, xy: Array, tails: Indices, disc: Array) -> None:
    """Shuts the links from these nodes that enter the disc."""
    firsts, counts = graph.indptr[tails], graph.indptr[tails + 1] - graph.indptr[tails]
    links = np.arange(counts.sum()) + np.repeat(firsts - counts.cumsum() + counts, counts)
    clear = miss_discs(xy[tails.repeat(counts)], xy[graph.indices[links]], disc[None])
    graph.data[links[~clear]] = np.inf


def _trails(previous: Indices, ends: Indices) -> tuple[Indices, Indices]:
    """The nodes on the way to each end, one way after another, and whose each node is."""
    steps = [ends]
    while (steps[-1] >= 0).any():
        steps.append(np.where(steps[-1] >= 0, previous[steps[-1].clip(0)], -1))
    table = np.array(steps[::-1]).T
    return table[table >= 0], np.nonzero(table >= 0)[0]
