"""Chooses a surveying robot's next goal: the most uncertainty on the way, for each metre."""

import math

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from fleetsense.core.geometry import XY, Array, Indices, Pose, norms, to_xy
from fleetsense.field import Roadmap
from fleetsense.field.links import both_ways, graph_of
from fleetsense.mapping import FloorGrid

# In cells.
_LONGEST_LINK = 2.3
_SHORTEST_LEG = 1.9
_LONGEST_LEG = 6.0
_COST_OF_A_LEG = 1.0

_DOUBTFUL = 5.0
"""What a metre counts for where the robot may not get through."""
_METRES_A_RADIAN = 0.15
"""What a robot could have driven in the time that it takes to turn."""


class Goals:
    """The places that one robot can drive to, and rough ways between them."""

    def __init__(self, grid: FloorGrid, roadmap: Roadmap, start: XY) -> None:
        self._grid = grid
        space = roadmap.space.reachable_from(np.array([start]))
        self._stops, gaps = Roadmap(space, grid.spacing).enter(grid.centres)
        # A cell that the robot cannot enter would stay uncertain, and lure it for ever.
        self._is_goal = np.isfinite(gaps) & (grid.cells(self._stops) == np.arange(len(grid)))
        near = KDTree(grid.centres).query_pairs(_LONGEST_LINK * grid.spacing, output_type="ndarray")
        near = near[self._is_goal[near].all(axis=1)]
        near = near[space.connects(*self._stops[near.T])]
        straight, rough = (
            graph_of(self._stops, *both_ways(tuple(links.T))) for links in (near, grid.links)
        )
        # The grid's own links keep every door open, but some lead where no robot fits.
        self._graph = straight + _DOUBTFUL * (rough - rough.multiply(straight > 0))

    def choose(self, pose: Pose, worth: Array, taken: Array, room: float) -> tuple[XY, ...]:
        """The way to the best goal that has `room` from the places taken; empty if none has."""
        here = int(self._grid.cells([pose.xy])[0])
        metres, before = dijkstra(self._graph, indices=here, return_predecessors=True)
        allowed = self._is_goal & np.isfinite(metres)
        allowed &= (norms(self._stops[:, None] - taken) > room).all(axis=1)
        allowed[here] = False
        if (far := allowed & (metres >= _SHORTEST_LEG * self._grid.spacing)).any():
            allowed = far
        if not allowed.any():
            return ()
        before = np.where(before < 0, here, before)
        steps = norms(self._stops - self._stops[before])
        worth = worth * self._is_goal
        gains = _along_the_ways(steps * (worth + worth[before]) / 2, before, here)
        dx, dy = (self._stops - pose.xy).T
        turns = np.abs((np.arctan2(dy, dx) - pose.yaw + math.pi) % math.tau - math.pi)
        costs = metres + _METRES_A_RADIAN * turns + _COST_OF_A_LEG * self._grid.spacing
        way = [int(np.where(allowed, gains / costs, -1.0).argmax())]
        while before[way[-1]] != here:
            way.append(before[way[-1]])
        # It takes only the first stretch, and then chooses again with what it has learnt.
        ends = [cell for cell in way if allowed[cell]]
        end = next((c for c in ends if metres[c] <= _LONGEST_LEG * self._grid.spacing), ends[-1])
        way = way[way.index(end) :]
        return pose.xy, *map(to_xy, self._stops[way[::-1]])


def _along_the_ways(values: Array, before: Indices, root: int) -> Array:
    """Sums the values from the root to each node of a tree, doubling the stretch in each pass."""
    sums = values.copy()
    while (before != root).any():
        sums, before = sums + sums[before], before[before]
    return sums
