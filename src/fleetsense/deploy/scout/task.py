"""One planning job, on ground that is all connected."""

import math
from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.deploy.sensing import Ellipse, Importance
from fleetsense.field import Roadmap

_OPEN_THRIFT, _CAREFUL_THRIFT, _REPAIR_THRIFT = 0.25, 0.02, 0.3


@dataclass(frozen=True)
class Task:
    """Minimises the coverage's cost, relative to its best, plus `thrift` times the mean drive."""

    roadmap: Roadmap
    origins: Array
    fixed: Array
    """The posts of robots that cannot be told to move."""
    repair: bool
    sensor: Ellipse
    importance: Importance | None
    rng: np.random.Generator

    @property
    def count(self) -> int:
        return len(self.origins) + len(self.fixed)

    @property
    def spacing(self) -> float:
        return math.sqrt(self.roadmap.space.shape.area / self.count)

    @property
    def thrift(self) -> float:
        """The weight of driving, for distances measured in spacings."""
        if self.repair:
            return _REPAIR_THRIFT
        # Round sensors in the open have many layouts that are nearly as good as the best.
        plain = self.roadmap.is_convex and self.sensor.is_round
        return _OPEN_THRIFT if plain else _CAREFUL_THRIFT
