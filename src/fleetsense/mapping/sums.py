"""Readings, added up so that they take room by the floor and not by their number."""

from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import Array, Indices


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

    @property
    def counts(self) -> Array:
        counts: Array = self.moments[:, :4, :4].sum(axis=(1, 2))
        return counts


def add_up(bins: Indices, count: int, shares: Array, values: Array, weights: Array) -> Array:
    """The moments of `count` bins, given each reading's bin."""
    rows = [*np.ascontiguousarray(shares.T), values]
    moments = np.empty((count, 5, 5))
    for i in range(5):
        weighted = weights * rows[i]
        for j in range(i + 1):
            moments[:, i, j] = moments[:, j, i] = np.bincount(bins, weighted * rows[j], count)
    return moments
