"""A simulated quantity, and the sensors that sample it. Every simulated world uses these."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from fleetsense.core.geometry import Array, as_points
from fleetsense.core.protocol import TIME_SLACK, next_multiple, random_stream
from fleetsense.field import Field
from fleetsense.mapping import FloorGrid
from fleetsense.measurements.messages import Sample
from fleetsense.measurements.settings import Quantity, Simulated
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Scenario

RISE_TIME = 10.0
"""The time constant, in seconds, with which a source's plume builds up and fades."""
_SOURCE_WIDTH = 0.3
_LAG_STEP = 0.25
"""Seconds between looks at the quantity for a sensor that lags."""


class TrueQuantity:
    """Each source's plume is a steady diffusion with decay, which goes round the walls.

    A source that is on from the start has its full plume at once.
    """

    def __init__(self, field: Field, settings: Simulated, walls: bool = True) -> None:
        self._settings = settings
        self._grid = grid = FloorGrid.of(field, walls)
        self._plumes = np.zeros((len(grid), len(settings.sources)))
        if not settings.sources:
            return
        areas, laplacian = sparse.diags(grid.areas), grid.laplacian()
        places = np.array([source.position for source in settings.sources])
        at_sources = grid.weights(places)
        # A point source would make a spike whose height depends on the grid.
        outflow = splu(sparse.csc_matrix(areas / _SOURCE_WIDTH**2 + laplacian)).solve(
            at_sources.T.toarray()
        )
        spread = splu(sparse.csc_matrix(areas / settings.reach**2 + laplacian))
        plumes = spread.solve(areas @ outflow)
        peaks = np.array([source.peak for source in settings.sources])
        self._plumes = plumes * peaks / np.diagonal(at_sources @ plumes)

    def at(self, places: ArrayLike, time: float) -> Array:
        strengths = [
            (_risen(time - source.start) if source.start else 1.0) - _risen(time - source.stop)
            for source in self._settings.sources
        ]
        cells = self._settings.background + self._plumes @ np.array(strengths)
        return self._grid.interpolate(cells, as_points(places, "places"))


def _risen(seconds: float) -> float:
    return -math.expm1(-seconds / RISE_TIME) if seconds > 0 else 0.0


class _Sensors:
    """Every host's sensor for one quantity."""

    def __init__(self, scenario: Scenario, quantity: Quantity, settings: Simulated) -> None:
        self.quantity = quantity
        self._settings = settings
        self._truth = TrueQuantity(scenario.field, settings, quantity.walls is not False)
        self._rng = random_stream(scenario.seed, "quantity", quantity.name)
        self._offsets = self._rng.normal(0, settings.offset, len(quantity.measured_by))
        self._felt: Array | None = None
        self._felt_at = self._due = 0.0

    def is_due(self, time: float) -> bool:
        looks = self._settings.lag and time + TIME_SLACK >= self._felt_at + _LAG_STEP
        return bool(looks) or time + TIME_SLACK >= self._due

    def read(self, places: Array, time: float) -> list[float]:
        """One for each host, or none if no reading is due."""
        felt = self._truth.at(places, time)
        if self._settings.lag and self._felt is not None:
            felt += (self._felt - felt) * math.exp((self._felt_at - time) / self._settings.lag)
        self._felt, self._felt_at = felt, time
        if time + TIME_SLACK < self._due:
            return []
        self._due = next_multiple(time, 1 / self._settings.rate)
        noise = self._rng.normal(0, self._settings.noise, len(felt))
        return list(map(float, felt + self._offsets + noise))


class SimulatedSensors:
    """Samples each simulated quantity where the robots really are, and at the static sensors."""

    def __init__(self, scenario: Scenario) -> None:
        scenario = scenario.everyone
        self._places, self._fixed = scenario.places, scenario.sensor_places
        self._sensors = [
            _Sensors(scenario, quantity, quantity.simulate)
            for quantity in scenario.measurements.values()
            if quantity.simulate is not None
        ]

    def sample(self, truth: GroundTruth) -> Iterator[tuple[str, Sample]]:
        """Each host's samples that are due. Call it at every step of the world."""
        for sensors in self._sensors:
            if sensors.is_due(truth.time):
                self._places |= {robot.robot: robot.position for robot in truth.robots}
                name, hosts = sensors.quantity.name, sensors.quantity.measured_by
                values = sensors.read(np.array([self._places[h] for h in hosts]), truth.time)
                robots = {robot.robot for robot in truth.robots}
                for host, value in zip(hosts, values, strict=False):
                    if host in robots or host in self._fixed:
                        yield host, Sample(name, truth.time, value)
