"""Finds wild readings by what was read around them."""

import numpy as np
from scipy.spatial import cKDTree

from fleetsense.core.geometry import Array, Indices, Mask
from fleetsense.mapping.readings import PLACE, VALUE

_NEIGHBOURS = 8
_WILD = 10.0
"""In the neighbours' own scatter."""
_LEAST_SUPPORT = 0.02
_NEAR = 1.0
"""A leak can hide between readings that are farther apart than this, in metres."""
_ABSURD = 100.0
"""In the range of the other readings. This far out, a reading needs no neighbour to deny it."""
_MOST_SUSPECTS, _SAMPLE = 1000, 100


def wild_among(rows: Array) -> Mask:
    """Which of the readings are wild. Of very many, only the most extreme are examined."""
    order = np.argsort(rows[:, VALUE])
    count = max(_MOST_SUSPECTS, len(rows) // 50)
    suspects = order if len(rows) <= 2 * count else np.concatenate([order[:count], order[-count:]])
    wild = np.zeros(len(rows), bool)
    wild[suspects] = denied(rows, suspects)
    return wild


def denied(rows: Array, suspects: Indices) -> Mask:
    """Whether each suspect stands far out from its neighbours, and they do not lead up to it."""
    count = min(_NEIGHBOURS, len(rows) - 1)
    if count < 3 or not len(suspects):
        return np.zeros(len(suspects), bool)
    values, places = rows[:, VALUE], rows[:, PLACE]
    # Some others are examined too, to learn the usual scatter.
    asked = len(suspects)
    suspects = np.concatenate([suspects, np.arange(0, len(rows), 1 + len(rows) // _SAMPLE)])
    tree = cKDTree(places, balanced_tree=False, compact_nodes=False)
    gaps, nearest = tree.query(places[suspects], count + 1)
    others = np.argsort(nearest == suspects[:, None], axis=1, kind="stable")[:, :count]
    gaps, around = (
        np.take_along_axis(gaps, others, 1),
        values[np.take_along_axis(nearest, others, 1)],
    )
    usual = np.median(around, axis=1)
    excess = values[suspects] - usual
    leads = (around - usual[:, None]) * np.sign(excess)[:, None]
    scatter = np.median(np.abs(leads), axis=1)
    scatter = np.maximum(scatter, max(np.median(scatter[asked:]), resolution(values)))
    # A slope that rises to the suspect shows in its neighbours. One alone may be wild itself.
    high = leads > np.maximum(np.abs(excess) * _LEAST_SUPPORT, _WILD / 2 * scatter)[:, None]
    alone = (np.abs(excess) > _WILD * scatter) & (high.sum(axis=1) < 2)

    ordered, spare = np.sort(values), 1 + len(values) // 50
    span = ordered[-1 - spare] - ordered[spare]
    absurd = np.abs(excess) > _ABSURD * (span or abs(ordered[spare]) or np.inf)
    wild: Mask = alone & ((gaps[:, 1] < _NEAR) & ~high[:, 0] | absurd)
    return wild[:asked]


def resolution(values: Array) -> float:
    """The step of a sensor that reads coarsely, if it has been seen often enough; else about 0."""
    levels, counts = np.unique(values, return_counts=True)
    steps = np.diff(levels[counts >= 3])
    return float(steps.min()) if len(steps) else 1e-9 * abs(float(levels[len(levels) // 2]))
