"""Undoes a sensor's first-order lag along its track."""

import numpy as np

from fleetsense.core.geometry import Array, norms
from fleetsense.mapping.readings import NO_ROWS, PLACE, TIME, VALUE

_SPELLS_IN_A_LAG = 5.0
_FARTHEST = 3.0
"""Between spells that are farther apart, in metres, nobody knows where the sensor has been."""


class LagFilter:
    """Gives what a quick sensor would have read: the value plus the lag times its rate of change.

    The rate multiplies the noise, so it is taken between the means of short spells.
    """

    def __init__(self, lag: float) -> None:
        self._lag = lag
        self._sums: Array = NO_ROWS
        """Of the last full spell, and of the one that is still open."""
        self._counts: Array = np.empty(0)
        self._spells: Array = np.empty(0)
        self.gain = 1.0
        """How much noisier than a reading the latest results are."""

    def add(self, rows: Array) -> Array:
        spells = np.concatenate([self._spells, rows[:, TIME] // (self._lag / _SPELLS_IN_A_LAG)])
        if not len(rows):
            return NO_ROWS
        firsts = np.flatnonzero(np.diff(spells, prepend=np.nan) != 0)
        sums = np.add.reduceat(np.vstack([self._sums, rows]), firsts)
        counts = np.add.reduceat(np.concatenate([self._counts, np.ones(len(rows))]), firsts)
        self._sums, self._counts = sums[-2:].copy(), counts[-2:].copy()
        self._spells = spells[firsts[-2:]]

        means = (sums / counts[:, None])[:-1]
        before, after = means[:-1], means[1:]
        lags = np.maximum((after[:, TIME] - before[:, TIME]) / self._lag, 1e-9)
        closed = -np.expm1(-lags)
        # The later part of the way between the two has the greater share in the change.
        results = before + (after - before) * (1 / closed - 1 / lags)[:, None]
        results[:, VALUE] = before[:, VALUE] + (after[:, VALUE] - before[:, VALUE]) / closed
        known = norms(after[:, PLACE] - before[:, PLACE]) < _FARTHEST
        known &= lags > 0.5 / _SPELLS_IN_A_LAG
        if known.any():
            gains = np.sqrt(1 / counts[1:-1] + (1 - closed) ** 2 / counts[:-2]) / closed
            self.gain = float(np.median(gains[known]))
        kept: Array = results[known]
        return kept
