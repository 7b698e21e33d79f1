"""Notices where a quantity has changed, so that a new leak does not wait for the half-life."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from fleetsense.core.geometry import Array, Mask
from fleetsense.mapping.estimate import Estimate
from fleetsense.mapping.readings import PLACE, SENSOR, TIME, VALUE

_EARLIER = 20.0
"""Seconds. Readings that are closer in time than this belong to one visit."""
_SAME_PLACE, _AROUND = 0.45, 1.5
_IN_A_ROW = 3
_STEPS, _DEVIATIONS = 3.0, 2.0


@dataclass(frozen=True)
class Change:
    """The readings that deny earlier ones at their places."""

    rows: Array

    def outdates(self, rows: Array) -> Mask:
        gaps, nearest = cKDTree(self.rows[:, PLACE]).query(rows[:, PLACE])
        outdated: Mask = (gaps < _AROUND) & (rows[:, TIME] < self.rows[nearest, TIME] - _EARLIER)
        return outdated


def find_change(new: Array, old: Array, known: Estimate, offsets: Array) -> Change | None:
    """Whether several new readings in a row differ from the old ones, all in one direction.

    Both are compared with the map, which takes out its slope. The map's own noise is no measure
    here, since a change raises it; the steps from one reading to the next are.
    """
    old = old[old[:, TIME] < new[:, TIME].min() - _EARLIER]
    if len(new) < _IN_A_ROW or not len(old):
        return None
    gaps, nearest = cKDTree(old[:, PLACE], balanced_tree=False).query(
        new[:, PLACE], distance_upper_bound=_SAME_PLACE
    )
    steps = np.abs(np.diff(new[:, VALUE]))
    pairs = new[np.isfinite(gaps)], old[nearest[np.isfinite(gaps)]]
    if len(pairs[0]) < _IN_A_ROW:
        return None
    (mean, deviation), (old_mean, _) = (known.at(rows[:, PLACE]) for rows in pairs)
    value, old_value = (rows[:, VALUE] - offsets[rows[:, SENSOR].astype(int)] for rows in pairs)
    differences = (value - mean) - (old_value - old_mean)
    limits = _STEPS * np.median(steps) + _DEVIATIONS * deviation
    signs = np.sign(differences) * (np.abs(differences) > limits)
    denying = np.abs(np.convolve(signs, np.ones(_IN_A_ROW), "same")) == _IN_A_ROW
    return Change(pairs[0][denying]) if denying.any() else None
