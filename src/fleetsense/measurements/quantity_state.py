"""What the base makes of one quantity's readings: its map, and its alerts."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fleetsense.field import Field, Roadmap
from fleetsense.mapping import LiveMap
from fleetsense.measurements.alerts import LimitWatch
from fleetsense.measurements.levels import Level, LevelFilter
from fleetsense.measurements.messages import Alert, QuantityMap, Reading
from fleetsense.measurements.plumes import Plumes
from fleetsense.measurements.settings import MOST_VALUE, Quantity

_UNJUDGED = 40.0
"""Seconds of readings before a restart, whose alerts may not have been raised yet."""


class QuantityState:
    """Its memory follows the size of the floor, and not the number of readings."""

    def __init__(self, quantity: Quantity, field: Field, roadmap: Roadmap) -> None:
        self.map = LiveMap(
            field, half_life=quantity.half_life, lag=quantity.lag, walls=quantity.walls
        )
        self._quantity = quantity
        self._unmapped: list[Reading] = []
        self._filters = defaultdict[str, LevelFilter](lambda: LevelFilter(quantity.lag))
        self._watches: list[LimitWatch] = []
        if (rule := quantity.alert) is not None:
            ways = None if quantity.walls is False else roadmap
            for limit, sign in ((rule.above, 1), (rule.below, -1)):
                if limit is not None:
                    plumes = Plumes(field, ways, rule.radius)
                    self._watches.append(LimitWatch(quantity, limit, sign, plumes))

    def add(self, readings: Sequence[Reading], now: float) -> None:
        for level in self._take(readings):
            for watch in self._watches:
                watch.see(level, now)

    def resume(self, alert: Alert, now: float) -> bool:
        """Takes a stored alert, and returns whether its limit is still watched."""
        return any(watch.resume(alert, now) for watch in self._watches)

    def recall(self, readings: Sequence[Reading], newest: float, now: float) -> None:
        """Takes stored readings after a restart. `newest` is the time of the last of all."""
        for level in self._take(readings):
            for watch in self._watches:
                if level.time < newest - _UNJUDGED:
                    watch.recall(level)
                else:
                    watch.see(level, now)
        self._update_map(now)

    def review(self, now: float, name: Callable[[Alert], str]) -> list[Alert]:
        return [alert for watch in self._watches for alert in watch.review(now, name)]

    def release(self, has_left: Callable[[str], bool], now: float) -> None:
        """Frees what is kept for the robots that have left."""
        self.map.release(has_left, now)
        for robot in list(filter(has_left, self._filters)):
            del self._filters[robot]
            for watch in self._watches:
                watch.forget(robot)

    def current_map(self, now: float) -> QuantityMap | None:
        self._update_map(now)
        estimate = self.map.estimate(now)
        if not estimate.readings:
            return None
        raster = estimate.raster()
        return QuantityMap(
            time=now,
            quantity=self._quantity.name,
            unit=self._quantity.unit,
            origin=raster.origin,
            resolution=raster.resolution,
            columns=raster.mean.shape[1],
            mean=raster.mean.astype(np.float32).ravel(),
            deviation=raster.deviation.astype(np.float32).ravel(),
            noise=estimate.noise,
            readings=estimate.readings,
        )

    def _take(self, readings: Sequence[Reading]) -> Iterator[Level]:
        for reading in readings:
            if abs(reading.value) <= MOST_VALUE:
                self._unmapped.append(reading)
                if self._watches and (level := self._filters[reading.robot].add(reading)):
                    yield level

    def _update_map(self, now: float) -> None:
        if readings := self._unmapped:
            self._unmapped = []

            # A host whose clock is ahead must not make the map forget everybody else's readings.
            self.map.add(
                [min(reading.time, now) for reading in readings],
                [reading.robot for reading in readings],
                [reading.position for reading in readings],
                [reading.value for reading in readings],
            )
