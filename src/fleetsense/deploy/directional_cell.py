"""A directional sensor's cell (Li 2016, 4.3 and 5.2), as far as it is seen from the sensor.

Bisectors are hyperbolas. Along a ray from the sensor each is the root of a quadratic, so a fan of
rays gives the cell's main component, and a quadrature that changes smoothly as sensors move.
"""

import math

import numpy as np
import shapely

from fleetsense.core.geometry import XY, Array, directions, norms
from fleetsense.deploy.cell import gauss_rule
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.sensing import weigh
from fleetsense.field.space import Space

_RAYS = 90
_MOST_NEIGHBOURS = 30
_FAN = directions((np.arange(_RAYS) + 0.5) * math.tau / _RAYS)
_NODES, _WEIGHTS = gauss_rule(6)
_UNIT_PLACES = _FAN[:, None] * _NODES[:, None]
_UNIT_AREAS = _WEIGHTS * _NODES * math.tau / _RAYS


class DirectionalCell:
    """The ground that one directional sensor covers better than its neighbours do."""

    def __init__(
        self, site: XY, heading: float, others: Array, space: Space, brief: DeployContext
    ) -> None:
        """Each row of `others` is a neighbour's place, from the site, and its heading."""
        self._sensor = brief.sensor
        # At the full range, the cell would include ground of sensors that are out of hearing.
        limit = min(brief.radio_range / 2, space.farthest_from(site))
        lengths = np.minimum(self._to_bisectors(heading, others), limit)
        lengths = space.cast(site, _FAN, lengths)
        self.rim: Array = _FAN * lengths[:, None]
        self.places: Array = (_UNIT_PLACES * lengths[:, None, None]).reshape(-1, 2)
        self.masses: Array = (np.square(lengths)[:, None] * _UNIT_AREAS).ravel()
        self.area = float(self.masses.sum())
        if brief.importance:
            self.masses = self.masses * weigh(brief.importance, self.places + site)

    @property
    def centroid(self) -> Array:
        centroid: Array = self.masses @ self.places / self.masses.sum()
        return centroid

    @property
    def minimax_point(self) -> Array:
        circle = shapely.minimum_bounding_circle(shapely.linestrings(self.rim))
        centre: Array = np.reshape(circle.bounds, (2, 2)).mean(axis=0)
        return centre

    def coverage(self, shift: Array, heading: float) -> float:
        """Eq. 2 on this cell, for a sensor that has moved so far and faces that way."""
        remoteness = self._sensor.remoteness(self.places - shift, heading)
        return float(self.masses @ self._sensor.sense(remoteness))

    def _to_bisectors(self, heading: float, others: Array) -> Array:
        # In a crowd, only the nearer neighbours can bound the cell.
        others = others[np.argsort(norms(others[:, :2]))[:_MOST_NEIGHBOURS]]
        sensor, offsets, axes = self._sensor, others[:, :2], directions(others[:, 2])
        # A metric is b² I + (a² - b²) u uᵀ, with u along the heading.
        plain, extra = sensor.b**2, sensor.a**2 - sensor.b**2
        along, offset_along = _FAN @ axes.T, (offsets * axes).sum(axis=1)
        own_along = _FAN @ (math.cos(heading), math.sin(heading))
        square = extra * (np.square(own_along)[:, None] - np.square(along))
        linear = plain * _FAN @ offsets.T + extra * along * offset_along
        constant = plain * np.square(offsets).sum(axis=1) + extra * np.square(offset_along)
        discriminant = np.square(linear) + square * constant
        nearness = np.where(discriminant >= 0, linear + np.sqrt(np.abs(discriminant)), 0.0)
        lengths: Array = 1 / (nearness / constant).max(axis=1, initial=1e-12)
        return lengths
