"""Where readings have been taken, and how uncertain that leaves the map.

A map's variance follows from where it was measured, not from the values. So a robot needs no
readings but its own, and it can go on while the base is out of reach.
"""

import math

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.core.protocol import TIME_SLACK
from fleetsense.deploy.gossip import CLOCK_TOLERANCE
from fleetsense.deploy.survey.messages import SurveyBeacon, pack, unpack
from fleetsense.field import Field
from fleetsense.mapping import FloorGrid
from fleetsense.mapping.variances import variances
from fleetsense.measurements.messages import Reading

_SPACING, _FEWEST_CELLS, _MOST_CELLS = 0.45, 100, 900
_REACH_IN_CELLS = 6
_PRECISION = 100.0
"""Of a second of readings: their noise is taken to be a tenth of the quantity's spread."""
_LONGEST_READING = 1.0
"""Seconds. A slow sensor tells no more for the time between its readings."""


class Coverage:
    """One host's knowledge of the survey, on a grid that is the same for all hosts."""

    def __init__(self, field: Field, half_life: float) -> None:
        fine, coarse = (math.sqrt(field.area / cells) for cells in (_FEWEST_CELLS, _MOST_CELLS))
        self.grid = FloorGrid(field, max(min(_SPACING, fine), coarse))
        self.measured: Array = np.zeros(len(self.grid))
        """Seconds of readings in each cell, which fade as they do in the map."""
        self.weights: Array = np.ones(len(self.grid))
        self.weighed_at = 0.0
        self._half_life = half_life
        self._faded_at = math.inf
        self._read_at: dict[str, float] = {}

    def fade(self, now: float) -> None:
        self.measured *= 0.5 ** (max(0.0, now - self._faded_at) / self._half_life)
        self._faded_at = now

    def count(self, readings: tuple[Reading, ...]) -> None:
        cells = self.grid.cells([reading.position for reading in readings]) if readings else ()
        for cell, reading in zip(cells, readings, strict=True):
            since = reading.time - self._read_at.get(reading.robot, -math.inf)
            self.measured[cell] += min(abs(since), _LONGEST_READING)
            self._read_at[reading.robot] = reading.time

    def hear(self, beacon: SurveyBeacon, now: float) -> bool:
        """False for the beacon of a survey on another map."""
        if len(beacon.measured) != len(self.grid):
            return False
        # The greater of each two, so that news which comes round again is not counted twice.
        np.maximum(self.measured, unpack(beacon.measured), out=self.measured)
        is_newer = self.weighed_at + TIME_SLACK < beacon.weighed_at <= now + CLOCK_TOLERANCE
        if is_newer and len(beacon.weights) == len(self.grid):
            self.weights, self.weighed_at = unpack(beacon.weights), beacon.weighed_at
        return True

    def packed(self, with_weights: bool) -> tuple[bytes, bytes, float]:
        """The last fields of a beacon."""
        weights = pack(self.weights) if with_weights and self.weighed_at else b""
        return pack(self.measured), weights, self.weighed_at

    def variances(self, seconds: Array) -> Array:
        """Of each cell, after so many seconds of readings in each."""
        return variances(self.grid, _REACH_IN_CELLS * self.grid.spacing, _PRECISION * seconds)
