"""One robot's Voronoi cell, and its rows of the Hessian of the CVT energy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from fleetsense.core.geometry import XY, Array, directions, norms
from fleetsense.field.space import Space

_SIDES = 6
Label = str | None
"""The neighbour across an edge, or None for a side of the hexagon."""


@dataclass(frozen=True)
class Cell:
    area: float
    lloyd_step: Array
    """From the site to the centroid."""
    own_block: Array
    neighbour_blocks: dict[str, Array]
    """One for each neighbour that shares an edge."""

    @property
    def gradient(self) -> Array:
        return -2 * self.area * self.lloyd_step


def voronoi_cell(site: XY, neighbours: Mapping[str, XY], region: Space, radio_range: float) -> Cell:
    """The part of the region nearest to the site, within a hexagon of half the radio range.

    Robots that cannot hear each other thus never claim the same ground (Song 2014, section 5).
    """
    origin = np.array(site)
    offsets = {name: np.array(xy) - origin for name, xy in neighbours.items()}
    # Twice the distance to the region's farthest corner puts the hexagon well outside it.
    farthest = norms(np.abs(np.reshape(region.shape.bounds, (2, 2)) - origin).max(axis=0))
    corners, labels = _convex_cell(offsets, min(radio_range / 2, 2 * float(farthest)))
    shape = region.shape.intersection(shapely.Polygon(corners + origin))
    if not shape.area:
        return Cell(0.0, np.zeros(2), np.zeros((2, 2)), {})

    own = 2 * shape.area * np.eye(2)
    blocks = {}
    ends = np.roll(corners, -1, axis=0)
    for start, end, label in zip(corners, ends, labels, strict=True):
        # Walls do not move with the sites, so only the stretches inside the region count.
        middles, spans = region.stretches(start + origin, end + origin)
        if not len(middles):
            continue
        middles, lengths = middles - origin, norms(spans)
        first_moment = lengths @ middles
        if label is None:
            along = (end - start) / norms(end - start)
            own -= 2 * np.outer(first_moment, (along[1], -along[0]))
            continue
        second_moment = (lengths * middles.T) @ middles + (lengths * spans.T) @ spans / 12
        scale = 2 / norms(offsets[label])
        own -= scale * second_moment
        blocks[label] = scale * (second_moment - np.outer(first_moment, offsets[label]))
    return Cell(shape.area, np.array(shape.centroid.coords[0]) - origin, own, blocks)


def _convex_cell(offsets: Mapping[str, Array], radius: float) -> tuple[Array, list[Label]]:
    """The cell's corners round a site at the origin, and what bounds the edge after each."""
    corners = radius * directions(np.arange(_SIDES) * math.tau / _SIDES)
    labels: list[Label] = [None] * _SIDES
    for name, offset in sorted(offsets.items(), key=lambda item: float(norms(item[1]))):
        if norms(offset) > 2 * norms(corners).max():
            break
        beyond = corners @ offset - offset @ offset / 2
        kept: list[tuple[Array, Label]] = []
        for this in range(len(corners)):
            following = (this + 1) % len(corners)
            inside = beyond[this] <= 0
            if inside:
                kept.append((corners[this], labels[this]))
            if inside != (beyond[following] <= 0):
                share = beyond[this] / (beyond[this] - beyond[following])
                crossing = corners[this] + share * (corners[following] - corners[this])
                kept.append((crossing, name if inside else labels[this]))
        corners, labels = np.array([corner for corner, _ in kept]), [label for _, label in kept]
    # A bisector through a corner leaves an edge of no length, which rounding can turn over.
    long = norms(np.roll(corners, -1, axis=0) - corners) > 1e-9 * radius
    return corners[long], [label for label, keep in zip(labels, long, strict=True) if keep]
