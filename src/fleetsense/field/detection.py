"""How likely a static sensor is to detect something, by distance and sight."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from fleetsense.core.geometry import Array
from fleetsense.field.space import Space


@dataclass(frozen=True)
class Detector:
    """A static sensor's model of detection."""

    range: float
    certainty: float = 1.0
    fading: float = 0.0
    """At a distance d within range the chance is certainty * exp(-fading * (d / range)²)."""

    def chances(self, space: Space, sensors: Array, places: Array) -> csr_matrix:
        """Sensors by places. Walls hide what is behind them."""
        pairs = KDTree(sensors).sparse_distance_matrix(
            KDTree(places), self.range, output_type="ndarray"
        )
        if not self.range:
            pairs = pairs[:0]
        if space.has_walls_within:
            pairs = pairs[space.in_sight(sensors[pairs["i"]], places[pairs["j"]])]
        chances = self.certainty * np.exp(-self.fading * np.square(pairs["v"] / (self.range or 1)))
        return csr_matrix((chances, (pairs["i"], pairs["j"])), shape=(len(sensors), len(places)))
