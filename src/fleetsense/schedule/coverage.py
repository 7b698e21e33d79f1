"""Spatial-temporal coverage (Eq. 2.1) and redundancy (Eq. 2.5), over elementary regions."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial.distance import cdist

from fleetsense.core.geometry import Array
from fleetsense.field.detection import Detector
from fleetsense.field.space import Space

_SAMPLES_A_RANGE = 10
_SAMPLES_A_FADING_RANGE = 5
_MOST_SAMPLES = 4_000_000


@dataclass(frozen=True)
class Regions:
    """The field, split into regions that the same sensors see."""

    areas: Array
    chances: csr_matrix
    """Sensors by regions."""

    @classmethod
    def of(cls, space: Space, sensors: Array, detector: Detector) -> "Regions":
        """Samples of the free ground; those that the same sensors see alike are one region."""
        step = detector.range / (_SAMPLES_A_FADING_RANGE if detector.fading else _SAMPLES_A_RANGE)
        floor = Space(space.free, 0.0)
        step = max(
            min(step, math.sqrt(floor.shape.area / 400)),
            math.sqrt(floor.shape.area / _MOST_SAMPLES),
        )
        places = floor.lattice(step)
        return cls._merged(detector.chances(space, sensors, places), floor.shape.area)

    @classmethod
    def of_a_disc(cls, others: Array) -> "Regions":
        """Those of the unit disc of sensor 0, among other unit discs at these places."""
        axis = np.linspace(-1, 1, 2 * _SAMPLES_A_RANGE)
        places = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        seen = cdist(np.vstack([(0, 0), others]), places) <= 1
        return cls._merged(csr_matrix(seen[:, seen[0]], dtype=float), math.pi)

    @classmethod
    def _merged(cls, chances: csr_matrix, area: float) -> "Regions":
        prints = chances.T @ np.random.default_rng(0).uniform(1, 2, chances.shape[0])
        _, first, counts = np.unique(prints.round(10), return_index=True, return_counts=True)
        return cls(counts * area / chances.shape[1], chances[:, first].tocsr())

    def coverage(self, starts: Array, duty: Array) -> float:
        """The area covered, on average over a cycle. Exact in time."""
        by_region, total = self.chances.tocsc(), 0.0
        sizes = np.diff(by_region.indptr)
        for size in np.unique(sizes[sizes > 0]):
            regions = np.flatnonzero(sizes == size)
            entries = by_region.indptr[regions, None] + np.arange(size)
            sensors, chances = by_region.indices[entries], by_region.data[entries]
            edges = np.sort(np.hstack([starts[sensors] % 1, (starts + duty)[sensors] % 1]), axis=1)
            spans = np.diff(edges, axis=1, append=edges[:, :1] + 1)
            missed = np.ones_like(spans)
            for sensor, chance in zip(sensors.T, chances.T, strict=True):
                awake = (edges + spans / 2 - starts[sensor, None]) % 1 < duty[sensor, None]
                missed *= 1 - awake * chance[:, None]
            total += float(self.areas[regions] @ (spans * (1 - missed)).sum(axis=1))
        return total

    def redundancy(self, starts: Array, duty: Array) -> float:
        """By Theorem 1, what the sensors would cover apart less what they cover together."""
        return float(self.areas @ (self.chances.T @ duty)) - self.coverage(starts, duty)

    def bound(self, duty: Array) -> float:
        """No schedule covers more."""
        return float(self.areas @ np.minimum(1.0, self.chances.T @ duty))
