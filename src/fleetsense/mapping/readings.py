"""Readings as the rows of an array, and the units in which they are fitted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Array, Mask

TIME, PLACE, VALUE, SENSOR = 0, slice(1, 3), 3, 4
NO_ROWS: Array = np.empty((0, 5))
OFF_THE_MAP = 1.0
"""A reading that is nearer to the floor than this, in metres, counts for the nearest cell."""
_LARGEST = 1e300


def as_rows(xy: ArrayLike, values: ArrayLike, times: ArrayLike = 0.0) -> Array:
    try:
        places, numbers, stamps = (np.asarray(a, dtype=float) for a in (xy, values, times))
    except (TypeError, ValueError) as error:
        raise InputError(f"places, values and times must be arrays of numbers: {error}") from None
    if places.size == 0 or places.shape == (2,):
        places = places.reshape(-1, 2)
    if places.ndim != 2 or places.shape[1] != 2:
        raise InputError(f"xy must have the shape (n, 2), not {places.shape}")
    if numbers.size != len(places) or (stamps.ndim and stamps.size != len(places)):
        name, size = (
            ("times", stamps.size) if numbers.size == len(places) else ("values", numbers.size)
        )
        raise InputError(f"there are {len(places)} places but {size} {name}; give one for each")
    rows = np.zeros((len(places), 5))
    rows[:, TIME], rows[:, PLACE], rows[:, VALUE] = stamps.ravel(), places, numbers.ravel()
    return rows


def are_numbers(rows: Array) -> Mask:
    """Drivers also write the largest float for "no reading"."""
    return np.asarray((np.abs(rows) < _LARGEST).all(axis=1))


@dataclass(frozen=True)
class Units:
    """Values are fitted as (value - zero) / step, so that no unit is too large or too small."""

    zero: float = 0.0
    step: float = 1.0

    @classmethod
    def of(cls, values: Array) -> "Units":
        zero = float(np.median(values))
        return cls(zero, float(np.abs(values - zero).max()) or abs(zero) or 1.0)

    def scaled(self, values: Array) -> Array:
        return (values - self.zero) / self.step
