"""What a quantity is expected to look like before any reading.

It is taken to spread from random sources and to fade with distance: K x = w, with K = M / r² + L,
where M holds the cells' areas, L is the grid's Laplacian and r is the reach. With independent
sources w this is a Matérn field of smoothness 1 (Lindgren, Rue and Lindström, 2011), and its
precision K' cov(w)⁻¹ K is banded.
"""

import math
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from fleetsense.core.geometry import Array, Indices
from fleetsense.mapping.banded import Cholesky, positions
from fleetsense.mapping.cells import matches
from fleetsense.mapping.grid import FloorGrid

_LEAST_AREA = 0.2
"""In squares. A sliver along a wall would make the precision needlessly stiff."""

_priors: WeakKeyDictionary[FloorGrid, "Prior"] = WeakKeyDictionary()


class Prior:
    """A grid's equations, with its cells renumbered so that their band is narrow."""

    def __init__(self, grid: FloorGrid) -> None:
        self.size, self.spacing = len(grid), grid.spacing
        self.extent = math.hypot(*grid.shape) * grid.spacing
        ranks = _narrow_order(grid)
        order = np.argsort(ranks)
        self.patches: Indices = ranks[grid.patches]
        self.areas = np.maximum(grid.areas, _LEAST_AREA * grid.spacing**2)[order]
        self._connected_areas = grid.connected_areas[order]
        self.laplacian = sparse.csr_array(grid.laplacian()[order][:, order])

        links, own = ranks[grid.links], np.arange(self.size)
        rows = np.concatenate([own, links[:, 0], links[:, 1]])
        columns = np.concatenate([own, links[:, 1], links[:, 0]])
        entries = np.concatenate([self.laplacian.diagonal(), -grid.openings, -grid.openings])
        by_row = np.argsort(rows, kind="stable")
        self._rows, self._columns, self._entries = rows[by_row], columns[by_row], entries[by_row]
        # The precision is a sum over each pair of entries in a row of K.
        first, second = matches(self._rows, self._rows)
        lower = self._columns[first] >= self._columns[second]
        self._pairs = first[lower], second[lower]
        ends = self._columns[first[lower]], self._columns[second[lower]]
        self.width = int(max((ends[0] - ends[1]).max(), np.ptp(self.patches, axis=1).max(), 1))
        self._positions = positions(*ends, self.width)
        self._log_determinants: dict[float, float] = {}

    @classmethod
    def of(cls, grid: FloorGrid) -> "Prior":
        if grid not in _priors:
            _priors[grid] = cls(grid)
        return _priors[grid]

    def source_variances(self, reach: float) -> Array:
        """Those that give the quantity a variance of about 1 at a distance of one cell.

        That, unlike the variance far from any reading, is fixed by the readings whatever the
        reach. A small closed room gets weaker sources, or they would add up in it.
        """
        crowding = 1 + 4 * math.pi * reach**2 / self._connected_areas
        variances: Array = self.areas / self.spacing**2 * crowding.min() / crowding
        return variances

    def far_variance(self, reach: float) -> float:
        """The quantity's variance far from any reading, under `source_variances`."""
        crowding = 1 + 4 * math.pi * reach**2 / self._connected_areas.max()
        return float(crowding * (reach / self.spacing) ** 2 / (4 * math.pi))

    def precision(self, reach: float, variances: Array) -> Array:
        """As a flattened band, for sources of these variances."""
        terms = self._products(reach) / variances[self._rows[self._pairs[0]]]
        return np.bincount(self._positions, terms, self.size * (self.width + 1)).astype(
            float, copy=False
        )

    def log_determinant(self, reach: float, variances: Array) -> float:
        """Of the precision."""
        if reach not in self._log_determinants:
            lower = self._rows >= self._columns
            width = int((self._rows - self._columns).max())
            band = np.zeros(self.size * (width + 1))
            places = positions(self._rows[lower], self._columns[lower], width)
            band[places] = self._operator(reach)[lower]
            self._log_determinants = dict(list(self._log_determinants.items())[-16:])
            self._log_determinants[reach] = Cholesky(band, width).log_determinant
        return 2 * self._log_determinants[reach] - float(np.log(variances).sum())

    def sources(self, reach: float, values: Array) -> Array:
        """The sources that would make these values, for each column."""
        found: Array = self.laplacian @ values + (self.areas / reach**2)[:, None] * values
        return found

    def source_doubts(self, reach: float, covariance: Array) -> Array:
        """The variance of each cell's source, given the values' covariance as a flattened band."""
        first, second = self._pairs
        terms = self._products(reach) * covariance[self._positions] * (2 - (first == second))
        return np.bincount(self._rows[first], terms, self.size).astype(float, copy=False)

    @cached_property
    def neighbours(self) -> sparse.csr_array:
        """Times the cells' values, it averages each with those that it is linked to."""
        shares = np.where(self._rows == self._columns, 1 - self._entries / 5, -self._entries / 5)
        return sparse.csr_array((shares.clip(0), (self._rows, self._columns)), (self.size,) * 2)

    def _operator(self, reach: float) -> Array:
        fading = np.where(self._rows == self._columns, self.areas[self._rows] / reach**2, 0.0)
        entries: Array = self._entries + fading
        return entries

    def _products(self, reach: float) -> Array:
        entries = self._operator(reach)
        products: Array = entries[self._pairs[0]] * entries[self._pairs[1]]
        return products


def _narrow_order(grid: FloorGrid) -> Indices:
    """Each cell's rank: by rows, by columns or by Cuthill and McKee, whichever is narrowest."""
    row, column = np.divmod(grid.squares, grid.shape[1])
    graph = sparse.csr_matrix(grid.laplacian())
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    orders = np.arange(len(grid)), np.lexsort((row, column)), reverse_cuthill_mckee(graph, True)
    rankings = [np.argsort(order) for order in orders]
    return min(rankings, key=lambda ranks: np.ptp(ranks[grid.links], axis=1).max(initial=0))
