"""One robot's Voronoi cell, and its rows of the Hessian of the CVT energy."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import shapely

from fleetsense.core.geometry import XY, Array, cross, norms
from fleetsense.deploy.sensing import Importance, weigh
from fleetsense.field.shapes import edges
from fleetsense.field.space import Space

_HEXAGON = [(math.cos(side * math.tau / 6), math.sin(side * math.tau / 6)) for side in range(6)]
Label = str | None
"""The neighbour across an edge, or None for a side of the hexagon."""


def gauss_rule(points: int) -> tuple[Array, Array]:
    """Nodes and weights on 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


# Two points are exact where every place matters alike.
_PLAIN_RULE, _FINE_RULE = gauss_rule(2), gauss_rule(12)


class Cell:
    """A Voronoi cell, with its centroid and the derivatives of its CVT energy."""

    def __init__(
        self,
        site: XY,
        offsets: Mapping[str, XY],
        outline: list[tuple[XY, Label]],
        region: Space,
        importance: Importance | None,
    ) -> None:
        """Neighbours and the outline are given from the site."""
        self._origin, self._offsets = np.array(site), offsets
        self._region, self._importance = region, importance
        self._corners = np.array([corner for corner, _ in outline])
        self._labels = [label for _, label in outline]
        shape = shapely.polygons(self._corners + self._origin)
        self._meets_walls = not region.covers(shape)
        if self._meets_walls:
            shape = region.shape.intersection(shape)
        self.area = self.mass = float(shape.area)
        self.lloyd_step: Array = np.zeros(2)
        """From the site to the centroid."""
        if self.area and importance is None:
            self.lloyd_step = shapely.get_coordinates(shape.centroid)[0] - self._origin
        elif self.area:
            self._weigh_area(shape)

    @property
    def gradient(self) -> Array:
        return -2 * self.mass * self.lloyd_step

    @property
    def own_block(self) -> Array:
        return self._hessian[0]

    @property
    def neighbour_blocks(self) -> dict[str, Array]:
        """One for each neighbour that shares an edge."""
        return self._hessian[1]

    def _weigh_area(self, shape: shapely.Geometry) -> None:
        """Sums signed triangles from the site to each edge, which also works for holes."""
        starts, ends = (points - self._origin for points in edges(shape))
        nodes, weights = _FINE_RULE
        rims = starts[:, None] + nodes[:, None] * (ends - starts)[:, None]
        places = (rims[:, :, None] * nodes[:, None]).reshape(-1, 2)
        areas = cross(starts, ends)[:, None, None] * np.outer(weights, weights * nodes)
        masses = areas.ravel() * weigh(self._importance, places + self._origin)
        self.mass = max(float(masses.sum()), 1e-3 * float(np.abs(masses).sum()))
        self.lloyd_step = masses @ places / self.mass

    @cached_property
    def _hessian(self) -> tuple[Array, dict[str, Array]]:
        own, blocks = 2 * self.mass * np.eye(2), dict[str, Array]()
        nodes, weights = _FINE_RULE if self._importance else _PLAIN_RULE
        ends = np.roll(self._corners, -1, axis=0)
        for start, end, label in zip(self._corners, ends, self._labels, strict=True):
            middles, spans = (start + end)[None] / 2, (end - start)[None]
            if self._meets_walls:
                # Walls do not move with the sites, so only the stretches inside the region count.
                middles, spans = self._region.stretches(start + self._origin, end + self._origin)
                middles = middles - self._origin
            if not len(middles) or not self.area:
                continue
            places = (middles[:, None] + (nodes[:, None] - 0.5) * spans[:, None]).reshape(-1, 2)
            masses = (norms(spans)[:, None] * weights).ravel()
            if self._importance:
                masses = masses * weigh(self._importance, places + self._origin)
            first_moment = (masses @ places)[:, None]
            if label is None:
                along = (end - start) / norms(end - start)
                own -= 2 * first_moment * (along[1], -along[0])
                continue
            second_moment, scale = (
                (masses * places.T) @ places,
                2 / math.hypot(*self._offsets[label]),
            )
            own -= scale * second_moment
            blocks[label] = scale * (second_moment - first_moment * self._offsets[label])
        return own, blocks


def voronoi_cell(
    site: XY,
    neighbours: Mapping[str, XY],
    region: Space,
    radio_range: float,
    importance: Importance | None = None,
) -> Cell:
    """The part of the region nearest to the site, within a hexagon of half the radio range.

    Robots that cannot hear each other thus never claim the same ground (Song 2014, section 5).
    """
    offsets = {name: (x - site[0], y - site[1]) for name, (x, y) in neighbours.items()}
    # Twice the distance to the region's farthest corner puts the hexagon well outside it.
    outline = _convex_cell(offsets, min(radio_range / 2, 2 * region.farthest_from(site)))
    return Cell(site, offsets, outline, region, importance)


def _convex_cell(offsets: Mapping[str, XY], radius: float) -> list[tuple[XY, Label]]:
    """The cell's corners round a site at the origin, and what bounds the edge after each."""
    outline: list[tuple[XY, Label]] = [((radius * x, radius * y), None) for x, y in _HEXAGON]
    reach = radius
    for gap, name in sorted((math.hypot(*offset), name) for name, offset in offsets.items()):
        if gap > 2 * reach:
            break
        dx, dy = offsets[name]
        beyond = [x * dx + y * dy - gap * gap / 2 for (x, y), _ in outline]
        if max(beyond) <= 0:
            continue
        kept: list[tuple[XY, Label]] = []
        for this, ((x, y), label) in enumerate(outline):
            following = (this + 1) % len(outline)
            inside = beyond[this] <= 0
            if inside:
                kept.append(((x, y), label))
            if inside != (beyond[following] <= 0):
                share = beyond[this] / (beyond[this] - beyond[following])
                next_x, next_y = outline[following][0]
                crossing = x + share * (next_x - x), y + share * (next_y - y)
                kept.append((crossing, name if inside else label))
        outline, reach = kept, max(math.hypot(*corner) for corner, _ in kept)
    # A bisector through a corner leaves an edge of no length, which rounding can turn over.
    pairs = zip(outline, [*outline[1:], outline[0]], strict=True)
    return [this for this, following in pairs if math.dist(this[0], following[0]) > 1e-9 * reach]
