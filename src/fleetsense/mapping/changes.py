"""Notices where a quantity has changed, so that a new leak does not wait for the half-life."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from fleetsense.core.geometry import Array, Mask
from fleetsense.mapping.estimate import Estimate
from fleetsense.mapping.outliers import resolution
from fleetsense.mapping.readings import PLACE, SENSOR, TIME, VALUE

_EARLIER = 20.0
"""Seconds. Readings that are closer in time than this belong to one visit."""
_CROSSING, _BESIDE, _AROUND = 0.2, 0.45, 1.5
"""In metres."""
_NEIGHBOURS = 5
_IN_A_ROW = 3
_FEWEST_STEPS, _MOST_STEPS = 20, 500


@dataclass(frozen=True)
class Change:
    """The readings that deny earlier ones at their places."""

    rows: Array

    def outdates(self, rows: Array) -> Mask:
        gaps, nearest = cKDTree(self.rows[:, PLACE]).query(rows[:, PLACE])
        outdated: Mask = (gaps < _AROUND) & (rows[:, TIME] < self.rows[nearest, TIME] - _EARLIER)
        return outdated


def find_change(
    new: Array, recent: Array, old: Array, known: Estimate, offsets: Array
) -> Change | None:
    """Whether new readings differ from the old ones near them.

    The map's own noise is no measure here, since a change raises it. The steps from one `recent`
    reading to the next are.
    """
    old = old[old[:, TIME] < new[:, TIME].min() - _EARLIER]
    recent = recent[-_MOST_STEPS:]
    if len(recent) < _FEWEST_STEPS or len(old) < _NEIGHBOURS:
        return None
    steps = np.abs(np.diff(recent[np.argsort(recent[:, SENSOR], kind="stable"), VALUE]))
    chance = 3 * (np.median(steps) or resolution(recent[:, VALUE]))
    gaps, nearest = cKDTree(old[:, PLACE], balanced_tree=False).query(new[:, PLACE], _NEIGHBOURS)
    beside = gaps[:, 0] < _BESIDE
    if not beside.any():
        return None
    new, gaps, nearest = new[beside], gaps[beside, 0], nearest[beside]
    values, old_values = (r[:, VALUE] - offsets[r[:, SENSOR].astype(int)] for r in (new, old))
    differences = values - old_values[nearest[:, 0]]

    # Along an old track: several in a row that the map's slope does not explain.
    mean, deviation = known.at(new[:, PLACE])
    unexplained = differences - (mean - known.at(old[nearest[:, 0], PLACE])[0])
    signs = np.sign(unexplained) * (np.abs(unexplained) > chance + 2 * deviation)
    denying = np.abs(np.convolve(signs, np.ones(_IN_A_ROW))[1:-1]) == _IN_A_ROW
    # Across one there is a single reading, and the map may have bent to fit both already.
    spread = np.ptp(old_values[nearest], axis=1)
    denying |= (gaps < _CROSSING) & (np.abs(differences) > 2 * (chance + spread))
    return Change(new[denying]) if denying.any() else None
