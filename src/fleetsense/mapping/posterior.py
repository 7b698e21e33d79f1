"""The quantity given the readings, for one choice of the model's parameters.

A reading is the sum of a common level, the field at its place, its sensor's offset, an error that
it shares with the other readings of its bin, and noise of its own. Every variance is a multiple of
that noise's, which then has a closed form.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fleetsense.core.geometry import Array
from fleetsense.mapping.banded import Cholesky, positions
from fleetsense.mapping.prior import Prior
from fleetsense.mapping.sums import Sums

_OVERSHOOT = 0.5
_STIFF = 1e7
_FIRST_SCATTER = 0.01
"""One reading shows no scatter, but is not exact for that. A few more outweigh this."""
_LEAST_VARIANCE = 1e-12
"""Of the noise, in scaled units, so that readings which are all equal still have a likelihood."""


@dataclass(frozen=True)
class Parameters:
    """The reach is in metres. The rest are variances, as multiples of the noise's."""

    reach: float
    strength: float = 1.0
    """Of the sources."""
    shared: float = 0.05
    """Of the error that a bin's readings share: radio's fading, or detail finer than a cell."""
    offset: float = 1.0
    """Of the sensors' offsets."""


class Evidence:
    """Sums of readings, laid out for a prior's equations."""

    def __init__(self, prior: Prior, sums: Sums) -> None:
        self.prior = prior
        self.sensors = sums.offsets
        bins, patches = np.arange(len(sums.patches)), len(prior.patches)
        self._totals = sums.moments[:, :4].sum(axis=1)
        self._counts = self._totals[:, :4].sum(axis=1)
        self.count = float(self._counts.sum())
        self._sums = sums
        self._by_patch = sparse.csr_array(
            (np.ones(len(bins)), (sums.patches, bins)), (patches, len(bins))
        )
        self._moments = self._by_patch @ sums.moments.reshape(-1, 25)
        rows, columns = prior.patches[:, :, None], prior.patches[:, None, :]
        self._lower = (rows >= columns).ravel()
        self.positions = positions(rows, columns, prior.width).ravel()
        self._last: tuple[float, tuple[Array, Array, Array]] | None = None

    def equations(self, shared: float) -> tuple[Array, Array, Array]:
        """The normal equations, in three blocks.

        First the cells' with each other, for each patch. Then the cells' with the other columns,
        which are the level, the offsets and the values. Last those with each other.
        """
        if self._last is None or self._last[0] != shared:
            self._last = shared, self._equations(shared)
        return self._last[1]

    def limits(self) -> tuple[float, float]:
        """A map stays between these. Beside a steep slope the field alone would overshoot."""
        means = self._totals[:, 4] / self._counts
        low, usual, high = means.min(), np.median(means), means.max()
        return low - _OVERSHOOT * (usual - low), high + _OVERSHOOT * (high - usual)

    def shared_log_determinant(self, shared: float) -> float:
        return float(np.log1p(shared * self._counts).sum())

    def add_to(self, band: Array, blocks: Array) -> None:
        np.add.at(band, self.positions[self._lower], blocks.ravel()[self._lower])

    def _equations(self, shared: float) -> tuple[Array, Array, Array]:
        prior, sums, totals = self.prior, self._sums, self._totals
        kept = 1 / (1 + shared * self._counts)
        outer = np.einsum("bi,bj->bij", totals * (shared * kept)[:, None], totals)
        moments = (self._moments - self._by_patch @ outer.reshape(-1, 25)).reshape(-1, 5, 5)

        size = self.sensors + 2
        column = sums.sensors + 1
        places = prior.patches[sums.patches] * size + column[:, None]
        weights = totals[:, :4] * kept[:, None]
        cross = np.bincount(places.ravel(), weights.ravel(), prior.size * size).reshape(-1, size)
        cross[:, 0] = cross.sum(axis=1)
        cross[:, -1] = np.bincount(prior.patches.ravel(), moments[:, :4, 4].ravel(), prior.size)

        counts = np.bincount(column, self._counts * kept, size)
        values = np.bincount(column, totals[:, 4] * kept, size)
        counts[0], values[0] = counts.sum(), values.sum()
        corner = np.diag(counts)
        corner[0] = corner[:, 0] = counts
        corner[-1] = corner[:, -1] = values
        corner[-1, -1] = moments[:, 4, 4].sum()
        return moments[:, :4, :4], cross.astype(float), corner.astype(float)


class Posterior:
    """The solution of the equations. `gains` multiply the variance of each cell's source."""

    def __init__(self, evidence: Evidence, parameters: Parameters, gains: Array) -> None:
        self.evidence, self.parameters, self.gains = evidence, parameters, gains
        prior, reach = evidence.prior, parameters.reach
        self._variances = parameters.strength * gains * prior.source_variances(reach)
        blocks, cross, corner = evidence.equations(parameters.shared)
        band = prior.precision(reach, self._variances)
        evidence.add_to(band, blocks)
        self._factor = Cholesky(band, prior.width)
        solved = self._factor.solve(cross)
        rest = corner - cross.T @ solved
        # The offsets add up to nothing, so that no single sensor sets the level of the map.
        rest[1:-1, 1:-1] += np.eye(evidence.sensors) / parameters.offset + _STIFF
        root = np.linalg.cholesky(rest[:-1, :-1])
        self._undo = np.linalg.inv(root)
        terms = self._undo.T @ (self._undo @ rest[:-1, -1])
        self._pulls = solved[:, :-1]

        self.level = float(terms[0])
        self.offsets: Array = terms[1:]
        self.field: Array = solved[:, -1] - self._pulls @ terms
        """For each of the prior's cells, less the level."""
        freedom = max(evidence.count - 1, 1.0)
        scatter = float(rest[-1, -1] - terms @ rest[:-1, -1]) + _FIRST_SCATTER / freedom**3
        self.variance = max(scatter / freedom, _LEAST_VARIANCE)
        """Of the noise."""
        self.cost = 0.5 * (
            freedom * math.log(self.variance)
            + self._factor.log_determinant
            + 2 * float(np.log(root.diagonal()).sum())
            + evidence.shared_log_determinant(parameters.shared)
            + max(evidence.sensors - 1, 0) * math.log(parameters.offset)
            - prior.log_determinant(reach, self._variances)
        )
        """The negative logarithm of the readings' likelihood, less a constant."""

    def covariances(self) -> Array:
        """Of the quantity at the four cells of each patch."""
        patches = self.evidence.prior.patches
        level = np.eye(self._pulls.shape[1])[0]
        spread = ((level - self._pulls) @ self._undo.T)[patches]
        of_field = self._inverse[self.evidence.positions].reshape(-1, 4, 4)
        covariances: Array = self.variance * (of_field + spread @ spread.transpose(0, 2, 1))
        return covariances

    @cached_property
    def sources(self) -> tuple[Array, Array]:
        """Each cell's source squared, in its prior variances; and how far readings decided it."""
        prior, reach = self.evidence.prior, self.parameters.reach
        found = prior.sources(reach, np.column_stack([self.field, self._pulls @ self._undo.T]))
        doubts = prior.source_doubts(reach, self._inverse) + (found[:, 1:] ** 2).sum(axis=1)
        squares = found[:, 0] ** 2 / (self._variances * self.variance)
        return squares, np.clip(1 - doubts / self._variances, 0.0, 1.0)

    @cached_property
    def _inverse(self) -> Array:
        return self._factor.inverse()
