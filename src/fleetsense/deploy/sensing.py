"""How well a sensor sees, and how much each place matters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Array

Sensitivity = Callable[[Array], Array]
Importance = Callable[[Array], Array]
"""From places (n, 2) to weights (n,) of 0 or more."""

FALLOFFS: dict[str, Callable[[Array], Array]] = {
    "gaussian": lambda x: np.exp(-x / 2),
    "inverse": lambda x: 1 / (1 + x),
    "disc": lambda x: (x <= 1).astype(float),
}
_LEAST_IMPORTANCE = 1e-9
"""A floor, since a cell with no weight would have no centroid."""


@dataclass(frozen=True)
class Ellipse:
    """A directional sensor (Li 2016, Eq. 1).

    A place p metres ahead and q to the side is at x = (a p)² + (b q)², and is sensed with
    exp(-c x / 2), or with `sensitivity(c x)` for any non-increasing function of an array.
    """

    a: float
    b: float
    c: float = 1.0
    sensitivity: Sensitivity = FALLOFFS["gaussian"]

    def __post_init__(self) -> None:
        if not all(0 < value < math.inf for value in (self.a, self.b, self.c)):
            raise InputError(f"an ellipse needs positive a, b and c, not {self.a, self.b, self.c}")
        samples = np.asarray(self.sensitivity(np.linspace(0, 50, 501)), dtype=float)
        if samples.shape != (501,) or not (np.diff(samples) <= 1e-12).all():
            raise InputError("sensitivity must take an array, and must not rise with distance")

    @classmethod
    def sharing(cls, area: float, count: int, ratio: float = 1.0) -> "Ellipse":
        """The paper's choice: the ellipse x = 1 has one sensor's share of the area."""
        product = math.pi * count / area
        return cls(math.sqrt(product / ratio), math.sqrt(product * ratio))

    @property
    def is_round(self) -> bool:
        return self.a == self.b

    def remoteness(self, offsets: Array, headings: ArrayLike) -> Array:
        """The x of places (..., 2), given from the sensor. The headings broadcast."""
        cos, sin = np.cos(headings), np.sin(headings)
        ahead = offsets[..., 0] * cos + offsets[..., 1] * sin
        aside = offsets[..., 1] * cos - offsets[..., 0] * sin
        x: Array = np.square(self.a * ahead) + np.square(self.b * aside)
        return x

    def sense(self, remoteness: Array) -> Array:
        return np.asarray(self.sensitivity(self.c * remoteness), dtype=float)

    def heading_along(self, offsets: Array, weights: Array) -> float:
        """The heading that lays the long axis along the principal axis of these places."""
        centred = offsets - weights @ offsets / weights.sum()
        (xx, xy), (_, yy) = (weights * centred.T) @ centred
        return math.atan2(2 * xy, xx - yy) / 2 + (math.pi / 2 if self.a > self.b else 0.0)


def gaussians(peaks: Sequence[Sequence[float]], floor: float = 0.0) -> Importance:
    """Importance from peaks (x, y, sigma, height) above a floor."""
    table = np.array(peaks, dtype=float)
    if table.shape[1:] != (4,) or not (table[:, 2:] > 0).all() or not floor >= 0:
        raise InputError("each peak is (x, y, sigma, height), with sigma and height above 0")

    def importance(xy: Array) -> Array:
        squared = np.square(xy[:, None] - table[:, :2]).sum(axis=2)
        weights: Array = floor + np.exp(-squared / (2 * table[:, 2] ** 2)) @ table[:, 3]
        return weights

    return importance


def picture(grey: ArrayLike, bounds: Sequence[float], floor: float = 0.0) -> Importance:
    """Importance from an image, top row first, laid over (left, bottom, right, top)."""
    # Imported here: few fleets need it, and every robot's process loads this module.
    from scipy.ndimage import map_coordinates

    pixels = np.asarray(grey, dtype=float)[::-1].T
    if pixels.ndim != 2 or not (pixels >= 0).all() or not pixels.max(initial=0.0) + floor > 0:
        raise InputError("an importance image needs one channel, and must not be all black")
    low, high = np.reshape(bounds, (2, 2))
    if not (high > low).all():
        raise InputError("bounds are left, bottom, right and top, in that order")

    def importance(xy: Array) -> Array:
        indices = (xy - low) / (high - low) * pixels.shape - 0.5
        weights: Array = floor + map_coordinates(pixels, indices.T, order=1, mode="nearest")
        return weights

    return importance


def weigh(importance: Importance | None, xy: Array) -> Array:
    if importance is None:
        return np.ones(len(xy))
    weights = np.asarray(importance(xy), dtype=float)
    if weights.shape != (len(xy),) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("importance must give each of n places a finite weight of 0 or more")
    return weights.clip(_LEAST_IMPORTANCE)


def wrap_axis(angle: float) -> float:
    """Wraps an ellipse's heading, which repeats after half a turn."""
    return math.remainder(angle, math.pi)
