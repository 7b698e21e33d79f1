"""A map's walls, as a scan matcher needs them."""

import math
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from scipy.spatial import KDTree

from fleetsense.core.geometry import XY, Array, Mask, norms, path_length
from fleetsense.field import Field
from fleetsense.field.shapes import neighbours, rings, segments, unit

_SPACING = 0.05
_MOST_POINTS = 400_000
"""Beyond this the points lie farther apart, which costs nothing along a straight wall."""
_RAGGED = 0.25
"""A scanned wall's direction is taken over this many metres to either side."""
_GRAZING = 0.2
_BEHIND_A_THIN_WALL = 16


class Walls:
    """Points along the walls, each with the direction in which its wall faces."""

    def __init__(self, field: Field) -> None:
        outlines = rings(field.free)
        self.spacing = max(_SPACING, field.free.length / _MOST_POINTS)
        rough = _RAGGED if field.source else 0.0
        # A speck of a few cells is noise, or the leg of a chair that has since been moved.
        outlines = [ring for ring in outlines if path_length(ring) > 2 * rough] or outlines
        places, normals = _sample(outlines, self.spacing, max(1, round(rough / self.spacing)))
        self._tree = KDTree(places, balanced_tree=False)
        # The tree answers with the index after the last where no wall is near.
        self._table = np.vstack([np.hstack([places, normals]), np.zeros(4)])
        self._lines = field.free.boundary
        shapely.prepare(self._lines)

    @classmethod
    def of(cls, field: Field) -> "Walls":
        """The robots of one process share them."""
        if field not in _KNOWN:
            _KNOWN[field] = cls(field)
        return _KNOWN[field]

    def nearest(self, ends: Array, ways: Array, reach: float) -> tuple[Array, Array, Array]:
        """For each beam's end: the gap to the nearest wall, a point of that wall, and its normal.

        The gap is infinite where no wall within reach faces the beam.
        """
        reach += self.spacing
        gaps, index = self._tree.query(ends, distance_upper_bound=reach)
        found = self._table[index]
        averted = found[:, 2] * ways[:, 0] + found[:, 3] * ways[:, 1] > _GRAZING
        if np.count_nonzero(averted) > len(ends) // 20:
            # An end that overshoots a thin wall is nearest to its back.
            rows = np.flatnonzero(averted)
            far, index = self._tree.query(
                ends[rows], _BEHIND_A_THIN_WALL, distance_upper_bound=reach
            )
            options = self._table[index]
            faces = (options[..., 2:] * ways[rows, None]).sum(axis=-1) <= _GRAZING
            first = np.arange(len(rows)), faces.argmax(axis=1)
            gaps[rows], found[rows], averted[rows] = far[first], options[first], ~faces[first]
        gaps[averted] = math.inf
        return gaps, found[:, :2], found[:, 2:]

    def are_near(self, places: Array, reach: float) -> Mask:
        near: Mask = np.isfinite(self._tree.query(places, distance_upper_bound=reach)[0])
        return near

    def hide(self, origin: XY, places: Array) -> Mask:
        """Whether a wall stands between the origin and each place."""
        hidden: Mask = shapely.intersects(self._lines, segments(np.asarray(origin), places))
        return hidden


_KNOWN: WeakKeyDictionary[Field, Walls] = WeakKeyDictionary()


def _sample(outlines: list[Array], spacing: float, window: int) -> tuple[Array, Array]:
    """Evenly spaced points on each ring, and the normals of the chords across `window` of them."""
    starts, _, ends = neighbours(outlines)
    lengths = norms(ends - starts)
    begins = lengths.cumsum() - lengths
    corners = np.array([len(outline) for outline in outlines])
    first_edges = corners.cumsum() - corners
    perimeters = np.add.reduceat(lengths, first_edges)
    counts = np.maximum(4, np.round(perimeters / spacing)).astype(int)
    ring = np.repeat(np.arange(len(counts)), counts)
    first, count = (counts.cumsum() - counts)[ring], counts[ring]
    rank = np.arange(len(ring)) - first
    along = begins[first_edges][ring] + (rank + 0.5) * perimeters[ring] / count
    edge = np.searchsorted(begins, along, "right") - 1
    places = starts[edge] + (along - begins[edge])[:, None] * unit(ends - starts)[edge]
    step = np.minimum(window, count // 4)
    chords = unit(places[first + (rank + step) % count] - places[first + (rank - step) % count])
    return places, chords[:, ::-1] * (-1, 1)
