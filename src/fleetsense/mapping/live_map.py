"""A map that is kept current as readings arrive."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.field import Field
from fleetsense.mapping.estimate import Estimate, Units
from fleetsense.mapping.fitting import fit
from fleetsense.mapping.grid import FloorGrid
from fleetsense.mapping.posterior import Evidence, Posterior
from fleetsense.mapping.prior import Prior
from fleetsense.mapping.sums import Sums, add_up


class LiveMap:
    """Takes readings in batches, and gives the map that they make."""

    def __init__(
        self,
        field: Field,
        *,
        half_life: float = math.inf,
        lag: float = 0.0,
        walls: bool | None = None,
        offsets: bool = True,
    ) -> None:
        self.left_out: Counter[tuple[str, str]] = Counter()
        self._field, self._walls, self._half_life = field, walls is not False, half_life
        self._grid = FloorGrid.of(field, self._walls)
        self._moments = np.zeros((len(self._grid.patches), 5, 5))
        self._count, self._fitted, self._time = 0, 0, -math.inf
        self._posterior: Posterior | None = None

    def add(
        self, times: ArrayLike, sources: str | Sequence[str], xy: ArrayLike, values: ArrayLike
    ) -> None:
        values, xy = np.ravel(np.asarray(values, float)), np.asarray(xy, float).reshape(-1, 2)
        good = np.isfinite(values) & np.isfinite(xy).all(axis=1)
        if good.any():
            stamps = np.ravel(np.asarray(times, float))[good]
            before, self._time = self._time, max(self._time, stamps.max())
            if self._count:
                self._moments *= 0.5 ** ((self._time - before) / self._half_life)
            weights = 0.5 ** ((self._time - stamps) / self._half_life)
            patches, shares, _ = self._grid.locate(xy[good])
            self._moments += add_up(patches, len(self._moments), shares, values[good], weights)
            self._count += len(patches)

    def estimate(self, now: float | None = None) -> Estimate:
        if not self._count:
            return Estimate.blank(self._field)
        bins = np.arange(len(self._moments))
        evidence = Evidence(Prior.of(self._grid), Sums(bins, bins * 0 - 1, self._moments))
        if self._posterior is None or self._count > 2 * self._fitted:
            self._posterior, self._fitted = fit(evidence), self._count
        else:
            self._posterior = Posterior(evidence, self._posterior.parameters, self._posterior.gains)
        return Estimate.of(self._field, self._walls, self._posterior, Units(), self._count)
