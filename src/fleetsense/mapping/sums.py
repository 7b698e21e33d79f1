"""Readings, added up so that they take room by the floor and not by their number."""

import math
from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import Array, Indices, Mask
from fleetsense.mapping.grid import FloorGrid
from fleetsense.mapping.readings import PLACE, SENSOR, TIME, VALUE, Units

_MOST_WEIGHT = 32.0
"""A bin counts for no more readings than this, so that a flood does not drown the others."""
_LEAST_WEIGHT = 1e-4
_MEMORY = 12.0
"""Where readings are forgotten at all, a bin follows about this many of its latest."""


@dataclass(frozen=True)
class Sums:
    """The readings of one sensor in one patch of a grid make a bin. These are all the bins.

    A reading is a row of five: the shares of the patch's four cells, and its value. A bin's
    moments are the weighted sum of the rows' outer products, which is all that a fit needs.
    """

    patches: Indices
    sensors: Indices
    """Whose offset applies to each bin, counted from 0; -1 for nobody's."""
    moments: Array
    offsets: int
    """How many sensors have one."""


class Bins:
    """Keeps the sums for one grid."""

    def __init__(self, grid: FloorGrid, half_life: float = math.inf) -> None:
        self.grid, self._half_life = grid, half_life
        self._keys: Indices = np.empty(0, np.intp)
        self._moments: Array = np.empty((0, 5, 5))
        self._stamps: Array = np.empty(0)
        """The time of each bin's latest reading. Its moments are weighted as of then."""

    def __copy__(self) -> "Bins":
        twin = Bins(self.grid, self._half_life)
        twin._keys, twin._moments = self._keys, self._moments.copy()
        twin._stamps = self._stamps.copy()
        return twin

    @property
    def sensors(self) -> Indices:
        return self._keys // len(self.grid.patches)

    @property
    def patches(self) -> Indices:
        return self._keys % len(self.grid.patches)

    def add(self, rows: Array, units: Units) -> None:
        """Each sensor's rows must be in the order of time."""
        patches, shares, _ = self.grid.locate(rows[:, PLACE])
        keys = rows[:, SENSOR].astype(np.intp) * len(self.grid.patches) + patches
        keys, bins, counts = np.unique(keys, return_inverse=True, return_counts=True)
        slots = self._slots(keys)
        times, before = rows[:, TIME], self._stamps[slots]
        np.maximum.at(self._stamps, slots[bins], times)
        weights = np.ones(len(rows))
        if self._half_life < math.inf:
            order = np.argsort(bins, kind="stable")
            later = np.empty(len(rows))
            later[order] = np.repeat(counts.cumsum(), counts) - 1 - np.arange(len(rows))
            stamps = self._stamps[slots]
            weights = self._faded(stamps[bins] - times) * np.exp(-later / _MEMORY)
            newer = np.bincount(bins, times >= before[bins], len(keys))
            kept = self._faded(stamps - before) * np.exp(-newer / _MEMORY)
            self._moments[slots] *= kept[:, None, None]
        columns = [*np.ascontiguousarray(shares.T), units.scaled(rows[:, VALUE])]
        moments = np.empty((5, 5, len(keys)))
        for i, column in enumerate(columns):
            weighted = weights * column
            for j in range(i + 1):
                moments[i, j] = moments[j, i] = np.bincount(bins, weighted * columns[j], len(keys))
        self._moments[slots] += moments.T

    def rescale(self, factor: float) -> None:
        """Multiplies every scaled value."""
        self._moments[:, 4] *= factor
        self._moments[:, :, 4] *= factor

    def means(self, units: Units) -> Array:
        """Each bin as one reading."""
        totals = np.einsum("bij->bj", self._moments[:, :4])
        totals /= totals[:, :4].sum(axis=1, keepdims=True)
        corners = self.grid.middles[self.grid.patches[self.patches]]
        places = np.einsum("bi,bij->bj", totals[:, :4], corners)
        values = units.zero + units.step * totals[:, 4]
        return np.column_stack([self._stamps, places, values, self.sensors])

    def have_faded(self, now: float) -> Mask:
        """Those that no longer count in any sums."""
        return _MOST_WEIGHT * self._faded(np.maximum(now - self._stamps, 0.0)) <= _LEAST_WEIGHT

    def drop(self, chosen: Mask) -> None:
        self._keys, self._stamps = self._keys[~chosen], self._stamps[~chosen]
        self._moments = self._moments[~chosen]

    def sums(self, now: float, offsets: Indices, most: float = _MOST_WEIGHT) -> Sums:
        """`offsets` gives each sensor's place among those with an offset, or -1."""
        counts = np.einsum("bij->b", self._moments[:, :4, :4])
        weights = np.minimum(counts, most) * self._faded(np.maximum(now - self._stamps, 0.0))
        kept = np.flatnonzero(weights > _LEAST_WEIGHT)
        moments = self._moments[kept]
        moments *= (weights[kept] / counts[kept])[:, None, None]
        return Sums(
            self.patches[kept], offsets[self.sensors[kept]], moments, int(offsets.max()) + 1
        )

    def _faded(self, ages: Array) -> Array:
        shares: Array = np.exp2(-ages / self._half_life)
        return shares

    def _slots(self, keys: Indices) -> Indices:
        new = keys[~np.isin(keys, self._keys, assume_unique=True)]
        if len(new):
            places = np.searchsorted(self._keys, new)
            self._keys = np.insert(self._keys, places, new)
            self._moments = np.insert(self._moments, places, 0.0, axis=0)
            self._stamps = np.insert(self._stamps, places, -np.inf)
        return np.searchsorted(self._keys, keys)
