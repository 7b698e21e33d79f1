"""Allocation as a weighted multi-cover: misses multiply, so their logarithms add up."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix, issparse

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Array

MET = 1e-9
"""A need smaller than this is rounding."""
_LEAST_MISS = 1e-15


@dataclass(frozen=True)
class Choice:
    """The sensors that an allocation keeps awake, and the points that none can satisfy."""

    sensors: list[int]
    unmet: list[int]
    """The points that not even all sensors together can satisfy."""


def worth(chances: ArrayLike) -> Array:
    logs: Array = -np.log(np.maximum(1 - np.asarray(chances, dtype=float), _LEAST_MISS))
    return logs


@dataclass(frozen=True)
class Cover:
    """Every need can be met, and no value exceeds its need."""

    values: csr_matrix
    """Sensors by points."""
    needs: Array
    costs: Array

    @classmethod
    def of(cls, detection: Any, required: ArrayLike, cost: ArrayLike) -> tuple["Cover", list[int]]:
        """Builds the problem, and also returns the points that no choice can satisfy."""
        if not issparse(detection) and np.ndim(detection) != 2:
            raise InputError(
                "detection must have a row for each sensor and a column for each point"
            )
        values = csr_matrix(detection, dtype=float, copy=True)
        sensors, points = values.shape
        wanted, costs = np.asarray(required, dtype=float), np.asarray(cost, dtype=float)
        if wanted.shape not in ((), (points,)) or costs.shape not in ((), (sensors,)):
            raise InputError(f"required needs {points} values and cost {sensors}, or one for all")
        for name, chances in (("detection", values.data), ("required", wanted)):
            if not ((chances >= 0) & (chances <= 1)).all():
                raise InputError(f"{name} must hold probabilities from 0 to 1")
        if not (np.isfinite(costs) & (costs >= 0)).all():
            raise InputError("cost must be finite and 0 or more")
        values.data, needs = worth(values.data), worth(np.broadcast_to(wanted, points))
        unmet = np.asarray(values.sum(axis=0)).ravel() < needs - MET
        whole = cls(values, needs, np.broadcast_to(costs, sensors).copy())
        return whole.with_needs(np.where(unmet, 0.0, needs)), np.flatnonzero(unmet).tolist()

    def with_needs(self, needs: Array) -> "Cover":
        needs, values = np.where(needs > MET, needs, 0.0), self.values.copy()
        values.data = np.minimum(values.data, needs[values.indices])
        values.eliminate_zeros()
        return Cover(values, needs, self.costs)

    def without(self, taken: list[int]) -> "Cover":
        """What is still to be done once these are taken."""
        others = np.isin(range(len(self.costs)), taken, invert=True)
        values = csr_matrix(self.values.multiply(others[:, None]))
        return Cover(values, self.needs, self.costs).with_needs(self.left_by(taken))

    def row(self, sensor: int) -> tuple[Any, Array]:
        """The points that a sensor sees, and its value for each."""
        span = slice(self.values.indptr[sensor], self.values.indptr[sensor + 1])
        return self.values.indices[span], self.values.data[span]

    def gives(self, sensor: int, left: Array) -> Array:
        points, values = self.row(sensor)
        capped: Array = np.minimum(values, np.where(left[points] > MET, left[points], 0.0))
        return capped

    def take(self, sensor: int, left: Array) -> None:
        points, values = self.row(sensor)
        left[points] -= values

    def left_by(self, sensors: list[int]) -> Array:
        left: Array = self.needs - np.asarray(self.values[sensors].sum(axis=0)).ravel()
        return left
