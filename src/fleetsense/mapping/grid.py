"""The floor as cells, linked where no wall parts them."""

import math
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY, Array, Indices, as_points
from fleetsense.field import Field
from fleetsense.mapping.cells import cut, matches, openings

_SPACING = 0.3
_FEWEST_CELLS, _MOST_CELLS = 400, 6000
_MOST_SQUARES = 250_000
_MARGIN_IN_CELLS = 3
"""Without walls the grid runs on past the floor, since its edge would act as one."""

_grids: WeakKeyDictionary[Field, dict[bool, "FloorGrid"]] = WeakKeyDictionary()


def default_spacing(shape: shapely.Geometry) -> float:
    """Finer on a small floor, and coarser on a large one, so that the cost stays bounded."""
    fine, coarse = (math.sqrt(shape.area / count) for count in (_FEWEST_CELLS, _MOST_CELLS))
    return max(min(_SPACING, fine), coarse, math.sqrt(shape.envelope.area / _MOST_SQUARES))


class FloorGrid:
    """A square lattice over a floor. A square that a wall cuts has one cell for each piece.

    So however coarse it is, no link passes through a wall and no door is lost.
    """

    def __init__(self, field: Field, spacing: float | None = None) -> None:
        self.spacing = default_spacing(field.free) if spacing is None else spacing
        if not 0 < self.spacing < math.inf:
            raise InputError(f"a grid's spacing must be more than 0, not {spacing}")
        left, bottom, right, top = field.bounds
        self.origin: XY = left, bottom
        rows, columns = (
            max(1, math.ceil(side / self.spacing - 1e-6)) for side in (top - bottom, right - left)
        )
        self.shape = rows, columns
        steps = np.indices(self.shape).reshape(2, -1).T[:, ::-1]
        lows, highs = (self.origin + (steps + end) * self.spacing for end in (0, 1))
        pieces, squares = cut(field.free, shapely.box(*lows.T, *highs.T))
        (east, east_widths), (north, north_widths) = (
            openings(pieces, squares, lows[squares], self.spacing, axis, stride)
            for axis, stride in enumerate((1, columns))
        )
        links, areas = np.vstack([east, north]), shapely.area(pieces)

        # A scanned map has specks of free space inside its walls.
        ends = (np.ones(len(links)), tuple(links.T))
        parts = connected_components(sparse.coo_array(ends, (len(pieces),) * 2), directed=False)[1]
        sizes = np.bincount(parts, areas)[parts]
        kept = sizes >= min(self.spacing**2, sizes.max())
        linked = kept[links[:, 0]]

        self.areas: Array = areas[kept]
        self.connected_areas: Array = sizes[kept]
        """For each cell, the area of all the floor that it is connected to."""
        self.links: Indices = (kept.cumsum() - 1)[links[linked]]
        self.openings: Array = np.concatenate([east_widths, north_widths])[linked]
        """For each link, the share of a square's side that is open."""
        self.squares: Indices = squares[kept]
        """For each cell its square, counted along the rows from the bottom."""
        self._pieces = pieces[kept]
        self._axes = (np.arange(len(links)) >= len(east))[linked]
        self.middles: Array = lows[self.squares] + self.spacing / 2
        """Of each cell's square. Unlike its centre, that may lie in a wall."""
        self.centres: Array = shapely.get_coordinates(shapely.point_on_surface(self._pieces))

    @classmethod
    def of(cls, field: Field, walls: bool = True) -> "FloorGrid":
        """The field's default grid, made once. Without walls it covers the floor's convex hull."""
        made = _grids.setdefault(field, {})
        if walls not in made:
            if walls:
                made[walls] = cls(field)
            else:
                hull = field.free.convex_hull
                margin = _MARGIN_IN_CELLS * default_spacing(hull)
                made[walls] = cls(Field(hull.buffer(margin, quad_segs=2)))
        return made[walls]

    def __len__(self) -> int:
        return len(self.areas)

    def laplacian(self) -> sparse.csr_array:
        """Times the cells' values, it gives what diffuses out of each."""
        one_way = sparse.coo_array((self.openings, tuple(self.links.T)), (len(self),) * 2)
        both = one_way + one_way.T
        outflow = sparse.dia_array((both.sum(axis=1)[None], [0]), both.shape)
        return sparse.csr_array(outflow - both)

    def cells(self, xy: ArrayLike) -> Indices:
        """The cell that holds each place, or else a nearest one."""
        return self._find(as_points(xy, "xy"))[0]

    def weights(self, xy: ArrayLike) -> sparse.csr_array:
        """The matrix that interpolates the cells' values to these places."""
        patches, shares, _ = self.locate(as_points(xy, "xy"))
        places = np.repeat(np.arange(len(patches)), 4), self.patches[patches].ravel()
        return sparse.csr_array((shares.ravel(), places), (len(patches), len(self)))

    def interpolate(self, values: ArrayLike, xy: ArrayLike) -> Array:
        """The cells' values at these places, never taken from behind a wall."""
        patches, shares, _ = self.locate(as_points(xy, "xy"))
        found: Array = (np.asarray(values)[self.patches[patches]] * shares).sum(axis=1)
        return found

    def gaps(self, points: Array) -> Array:
        """About how far each place is from the grid; 0 in a square that has a cell."""
        return self._find(points, exactly=False)[1]

    def locate(self, points: Array) -> tuple[Indices, Array, Array]:
        """Each place's patch, the shares of the patch's cells, and about how far off the grid."""
        cells, gaps = self._find(points)
        offsets = np.clip((points - self.middles[cells]) / self.spacing, -0.5, 0.5)
        beyond = offsets >= 0
        x, y = np.where(beyond, offsets, 1 + offsets).T
        shares = np.column_stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y])
        return self._patching[1][cells, beyond[:, 0] + 2 * beyond[:, 1]], shares, gaps

    @property
    def patches(self) -> Indices:
        """The sets of four cells between which places are interpolated: SW, SE, NW and NE."""
        return self._patching[0]

    @cached_property
    def _patching(self) -> tuple[Indices, Indices]:
        """The patches, and the patch of each quarter of each cell."""
        own = np.arange(len(self))
        beside = np.tile(own, (2, 2, 1))  # By axis and direction. At a wall it is the cell itself.
        for axis in (0, 1):
            along = np.flatnonzero(self._axes == axis)
            lower, upper = self.links[along[np.argsort(self.openings[along], kind="stable")]].T
            beside[axis, 0, upper], beside[axis, 1, lower] = lower, upper
        quarters = np.empty((len(self), 4, 4), np.intp)
        for quarter in range(4):
            east, north = quarter % 2, quarter // 2
            across, up = beside[0, east], beside[1, north]
            round_across = (across != own) & (up[across] != across)
            diagonal = np.where(round_across | (up == own), up[across], across[up])
            for flip, cells in enumerate((diagonal, up, across, own)):
                quarters[:, quarter, quarter ^ flip] = cells
        patches, index = np.unique(quarters.reshape(-1, 4), axis=0, return_inverse=True)
        return patches, index.reshape(-1, 4)

    def _find(self, points: Array, exactly: bool = True) -> tuple[Indices, Array]:
        rows, columns = self.shape
        steps = np.floor(np.clip((points - self.origin) / self.spacing, -1, (columns, rows)))
        column, row = steps.astype(np.intp).T
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        squares = np.where(inside, row * columns + column, rows * columns)
        cells = self._firsts[squares]
        counts = self._firsts[squares + 1] - cells
        gaps = np.zeros(len(points))
        if exactly and len(shared := np.flatnonzero(counts > 1)):
            asking, pieces = matches(squares[shared], self.squares)
            apart = shapely.distance(self._pieces[pieces], shapely.points(points[shared])[asking])
            firsts = counts[shared].cumsum() - counts[shared]
            cells[shared] = pieces[np.lexsort((apart, asking))[firsts]]
        if len(off := np.flatnonzero(counts == 0)):
            gaps[off], cells[off] = self._tree.query(np.clip(points[off], -1e100, 1e100))
        return cells, np.maximum(gaps - self.spacing / 2, 0.0)

    @cached_property
    def _firsts(self) -> Indices:
        return np.searchsorted(self.squares, np.arange(math.prod(self.shape) + 2))

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.centres)
