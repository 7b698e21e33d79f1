"""A finished map of one quantity."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY, Array, as_points, to_xy
from fleetsense.field import Field
from fleetsense.mapping.grid import FloorGrid, default_spacing
from fleetsense.mapping.posterior import Posterior
from fleetsense.mapping.readings import Units

_MOST_PIXELS = 25_000_000
_PLACES_AT_ONCE = 100_000


@dataclass(frozen=True)
class Raster:
    """A map as plain arrays. Row 0 is at the bottom, and what is off the floor is NaN."""

    origin: XY
    """The lower left corner."""
    resolution: float
    mean: Array
    deviation: Array

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        (left, bottom), (rows, columns) = self.origin, self.mean.shape
        return left, bottom, left + columns * self.resolution, bottom + rows * self.resolution

    def centres(self) -> Array:
        """The x and y of each pixel, with the shape (rows, columns, 2)."""
        row, column = np.indices(self.mean.shape)
        centres: Array = self.origin + (np.stack([column, row], axis=-1) + 0.5) * self.resolution
        return centres

    def peak(self) -> tuple[XY, float] | None:
        """The place and the value of the highest pixel, if any has one."""
        if np.isnan(self.mean).all():
            return None
        highest = np.nanargmax(self.mean)
        return to_xy(self.centres().reshape(-1, 2)[highest]), float(self.mean.flat[highest])


@dataclass(frozen=True, eq=False)
class Estimate:
    """A quantity and its uncertainty over a floor, from `estimate_map` or a `LiveMap`."""

    noise: float
    """The standard deviation of one reading."""
    readings: int
    """How many it rests on. With none, the mean is 0 and the deviation 1 everywhere."""
    walls: bool
    """Whether walls stop the quantity."""
    reach: float
    """The distance over which the quantity fades, in metres."""
    offsets: Mapping[str, float]
    """How much more each moving sensor reads than the map."""
    _field: Field = field(repr=False)
    _units: Units = field(repr=False)
    _means: Array = field(repr=False)
    """These and the covariances are scaled, and of the four cells of each patch."""
    _covariances: Array = field(repr=False)
    _far: tuple[float, float] = field(repr=False)
    """The scaled mean and variance far from the floor."""
    _limits: tuple[float, float] = field(default=(0.0, 0.0), repr=False)

    @classmethod
    def blank(cls, floor: Field) -> "Estimate":
        nothing = np.empty(0)
        return cls(1.0, 0, True, 1.0, {}, floor, Units(), nothing, nothing, (0.0, 1.0))

    @classmethod
    def of(
        cls,
        floor: Field,
        walls: bool,
        posterior: Posterior,
        units: Units,
        readings: int,
        sensors: tuple[str, ...] = (),
    ) -> "Estimate":
        prior, parameters = posterior.evidence.prior, posterior.parameters
        far = posterior.variance * parameters.strength * prior.far_variance(parameters.reach)
        return cls(
            noise=units.step * math.sqrt(posterior.variance * (1 + parameters.shared)),
            readings=readings,
            walls=walls,
            reach=parameters.reach,
            offsets=dict(zip(sensors, (units.step * posterior.offsets).tolist(), strict=True)),
            _field=floor,
            _units=units,
            _means=posterior.level + posterior.field[prior.patches],
            _covariances=posterior.covariances(),
            _far=(posterior.level, far),
            _limits=posterior.evidence.limits(),
        )

    def at(self, places: ArrayLike) -> tuple[Array, Array]:
        """The mean and the standard deviation of the quantity itself, for (n, 2) places.

        A place in a wall or off the map takes after the nearest floor, the less the farther it is.
        """
        points = as_points(places, "places")
        mean, variance = np.zeros(len(points)), np.ones(len(points))
        for start in range(0, len(points) if self.readings else 0, _PLACES_AT_ONCE):
            part = slice(start, start + _PLACES_AT_ONCE)
            patches, shares, gaps = FloorGrid.of(self._field, self.walls).locate(points[part])
            near = np.exp(-gaps / self.reach)
            level, far = self._far
            doubts = np.einsum("pi,pij,pj->p", shares, self._covariances[patches], shares)
            mean[part] = level + near * ((self._means[patches] * shares).sum(axis=1) - level)
            variance[part] = np.maximum(doubts, 0.0) + (1 - near**2) * far
        mean = mean.clip(*self._limits)
        return self._units.zero + self._units.step * mean, self._units.step * np.sqrt(variance)

    def raster(self, resolution: float | None = None) -> Raster:
        """By default as fine as the grid on which it was estimated."""
        if resolution is None:
            resolution = default_spacing(self._field.free)
        left, bottom, right, top = self._field.bounds
        finest = math.sqrt((right - left) * (top - bottom) / _MOST_PIXELS)
        if not finest <= resolution < math.inf:
            raise InputError(f"the resolution must be {finest:.2g} m or more, not {resolution:g}")
        shape = [max(1, math.ceil(s / resolution - 1e-6)) for s in (top - bottom, right - left)]
        raster = Raster((left, bottom), resolution, np.full(shape, np.nan), np.full(shape, np.nan))
        if self.readings:
            centres = raster.centres()
            free = self._field.is_free(centres.reshape(-1, 2)).reshape(shape)
            raster.mean[free], raster.deviation[free] = self.at(centres[free])
        return raster
