"""A roadmap on which slow zones count for the time that they cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import csr_matrix

from fleetsense.core.geometry import Array, Indices, norms
from fleetsense.field.corners import Corners
from fleetsense.field.links import graph_of
from fleetsense.field.roadmap import MOST_EXACT_CORNERS, Roadmap
from fleetsense.field.shapes import segments
from fleetsense.field.space import Space

_MOST_ZONE_CORNERS = 200


@dataclass(frozen=True)
class SlowZone:
    """An area with a speed limit."""

    area: shapely.Geometry
    speed: float
    """Metres a second."""


class TimedRoadmap(Roadmap):
    """Ways are the quickest, and a distance is the metres that full speed covers in that time.

    On a map too large for the exact graph, it falls back to the shortest ways.
    """

    def __init__(
        self, space: Space, reach: float, zones: Sequence[SlowZone], top_speed: float
    ) -> None:
        super().__init__(space, reach)
        self._zones, self._top_speed = zones, top_speed
        self._surcharges: list[tuple[shapely.Geometry, float]] = []
        """Nested areas, each with the extra metres that a metre in it costs."""
        slowness = 1.0
        for speed in sorted({zone.speed for zone in zones}, reverse=True):
            area = shapely.union_all([zone.area for zone in zones if zone.speed <= speed])
            area = area.simplify(space.radius / 2)
            shapely.prepare(area)
            self._surcharges.append((area, top_speed / speed - slowness))
            slowness = top_speed / speed
        if self.is_exact:
            room = min(_MOST_ZONE_CORNERS, MOST_EXACT_CORNERS - len(self._corners))
            self._corners += self._zone_corners()[:room]

    @cached_property
    def is_convex(self) -> bool:
        return False

    def prepare(self) -> None:
        super().prepare()
        _ = self._wall_delays if self.is_exact else None

    def _like(self, space: Space) -> Roadmap:
        return TimedRoadmap(space, self.reach, self._zones, self._top_speed)

    def _is_direct(self, start: Array, end: Array) -> bool:
        return super()._is_direct(start, end) and not self._delays(start[None], end[None])[0]

    def _graph(self, nodes: Array, tails: Indices, heads: Indices) -> csr_matrix:
        """The delays of the links among the corners are worked out only once."""
        known = np.maximum(tails, heads) < len(self._corners)
        delays = np.zeros(len(tails))
        delays[known] = self._delays_among_corners(tails[known], heads[known])
        delays[~known] = self._delays(nodes[tails[~known]], nodes[heads[~known]])
        return graph_of(nodes, tails, heads, delays)

    @cached_property
    def _wall_delays(self) -> csr_matrix:
        (tails, heads), xy = self._wall_links, self._corners.xy
        delays, is_new = np.zeros(len(tails)), np.ones(len(tails), dtype=bool)
        if isinstance(whole := self._whole, TimedRoadmap):
            old = self._corners.numbers_in(whole._corners)
            is_new = np.minimum(old[tails], old[heads]) < 0
            delays[~is_new] = whole._delays_among_corners(old[tails[~is_new]], old[heads[~is_new]])
        delays[is_new] = self._delays(xy[tails[is_new]], xy[heads[is_new]])
        return csr_matrix((delays, (tails, heads)), (len(xy),) * 2)

    def _delays_among_corners(self, tails: Indices, heads: Indices) -> Array:
        return np.asarray(self._wall_delays[tails, heads]).ravel() if len(tails) else np.empty(0)

    def _delays(self, starts: Array, ends: Array) -> Array:
        delays, lines = np.zeros(len(starts)), segments(starts, ends)
        some = np.arange(len(starts))
        for area, surcharge in self._surcharges:
            some = some[shapely.intersects(area, lines[some])]
            within = shapely.contains(area, lines[some])
            inside, partly = some[within], some[~within]
            delays[inside] += surcharge * norms(ends[inside] - starts[inside])
            delays[partly] += surcharge * shapely.length(shapely.intersection(area, lines[partly]))
        return delays

    def _zone_corners(self) -> Corners:
        """Where a way can bend to keep out of a zone, the slowest zones' first."""
        corners, radius = self._corners[:0], self.space.radius
        for area, _ in reversed(self._surcharges):
            wider = area.buffer(2 * radius, join_style="mitre", mitre_limit=1.5).simplify(radius)
            corners += Corners.of_shape(wider.envelope.buffer(1, quad_segs=1).difference(wider))
        return corners[self.space.contains(corners.xy)]
