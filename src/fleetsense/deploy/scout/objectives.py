"""How badly sites cover open ground, with gradients."""

import math

import numpy as np
from scipy.spatial import KDTree

from fleetsense.core.compiled import kernels
from fleetsense.core.geometry import Array, Indices
from fleetsense.deploy.scout import cvt_kernel
from fleetsense.deploy.sensing import Ellipse

STEPS_A_CELL = 600
_USUAL_EVALUATIONS = 20
_BUCKET_SIDE = 1.45
"""In spacings: the nine buckets round a site then hold every neighbour of a regular cell."""
_SPARE_CORNERS = 64
_CANDIDATES = 7


class ExactEnergy:
    """The mean squared distance to the nearest site, in a convex polygon."""

    def __init__(self, region: Array, area: float, count: int) -> None:
        self._corner, self._area = region.min(axis=0), area
        self._region = region - self._corner
        self._side = _BUCKET_SIDE * math.sqrt(area / count)
        self._shape = np.maximum(1, np.ceil(self._region.max(axis=0) / self._side)).astype(np.intp)
        self._scratch = np.zeros((2, len(region) + _SPARE_CORNERS, 3))
        self._kernel = kernels(cvt_kernel, count * STEPS_A_CELL * _USUAL_EVALUATIONS)

    def __call__(self, sites: Array) -> tuple[float, Array]:
        local, (columns, rows) = sites - self._corner, self._shape.tolist()
        squares = np.clip((local / self._side).astype(np.intp), 0, self._shape - 1)
        keys = squares[:, 0] * rows + squares[:, 1]
        order = np.argsort(keys, kind="stable")
        first = np.concatenate([[0], np.bincount(keys, minlength=columns * rows).cumsum()])
        buckets = cvt_kernel.Buckets(self._side, columns, rows, first)
        pulls, gradient = np.empty_like(local), np.empty_like(local)
        total = self._kernel.energy(local[order], self._region, buckets, pulls, *self._scratch)
        gradient[order] = pulls / self._area
        return float(total / self._area), gradient


class SampledEnergy:
    """The same on weighted samples, for any ground."""

    def __init__(self, places: Array, weights: Array) -> None:
        self._places, self._shares = places, weights / weights.sum()

    def __call__(self, sites: Array) -> tuple[float, Array]:
        gaps, nearest = KDTree(sites).query(self._places)
        pulls = 2 * self._shares[:, None] * (sites[nearest] - self._places)
        return float(self._shares @ np.square(gaps)), _sum_by(nearest, pulls, len(sites))


class SampledLoss:
    """What directional sensors miss, for rows of x, y and `lever` times the heading."""

    def __init__(
        self,
        places: Array,
        weights: Array,
        sensor: Ellipse,
        stretched: tuple[Array, Array],
        lever: float,
    ) -> None:
        """`stretched` holds the places and the sites in a space where the sensors are round."""
        self._places, self._shares = places, weights / weights.sum()
        self._sensor, self._lever = sensor, lever
        ranks = list(range(1, min(_CANDIDATES, len(stretched[1])) + 1))
        self._near = KDTree(stretched[1]).query(stretched[0], k=ranks)[1]

    def __call__(self, poses: Array) -> tuple[float, Array]:
        sensor, near = self._sensor, self._near
        cos, sin = np.cos(poses[:, 2] / self._lever), np.sin(poses[:, 2] / self._lever)
        dx, dy = (self._places[:, axis, None] - poses[near, axis] for axis in (0, 1))
        ahead, aside = dx * cos[near] + dy * sin[near], dy * cos[near] - dx * sin[near]
        remoteness = np.square(sensor.a * ahead) + np.square(sensor.b * aside)
        best = np.arange(len(near)), remoteness.argmin(axis=1)
        owner, x, ahead, aside = near[best], remoteness[best], ahead[best], aside[best]

        sensed, nudge = sensor.sense(x), 1e-3
        slope = 2 * self._shares * (sensed - sensor.sense(x + nudge)) / nudge
        forward, sideways = slope * sensor.a**2 * ahead, slope * sensor.b**2 * aside
        pulls = np.column_stack(
            [
                sideways * sin[owner] - forward * cos[owner],
                -forward * sin[owner] - sideways * cos[owner],
                (forward * aside - sideways * ahead) / self._lever,
            ]
        )
        loss = sensor.sense(np.zeros(1))[0] - self._shares @ sensed
        return float(loss), _sum_by(owner, pulls, len(poses))


def _sum_by(labels: Indices, rows: Array, count: int) -> Array:
    return np.column_stack([np.bincount(labels, column, count) for column in rows.T])
