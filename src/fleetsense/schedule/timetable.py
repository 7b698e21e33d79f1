"""True coverage in slots of a cycle, for the algorithms that move one sensor at a time."""

import heapq
from collections.abc import Iterable

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.schedule.coverage import Regions

_CERTAIN = 1 - 1e-6
_ANNEALING_SLOTS, _GREEDY_SLOTS = 120, 360
_SWEEPS = 150
_HOT, _COLD = 0.03, 0.003
"""In units of what a sensor covers alone."""
_REPAIR_SWEEPS = 4


class Timetable:
    """Which sensors are awake in each slot, and what they leave uncovered."""

    def __init__(self, regions: Regions, duty: Array, slots: int) -> None:
        self.slots, chances = slots, regions.chances
        self.first = np.full(len(duty), -1)
        """Each sensor's first slot; -1 while it has none."""
        self._lengths = np.ceil(duty * slots - 0.5).astype(int).tolist()
        self._own = np.split(chances.indices, chances.indptr[1:-1])
        data = np.split(chances.data, chances.indptr[1:-1])
        self._worth = [
            (regions.areas[r] * p).astype(np.float32) for r, p in zip(self._own, data, strict=True)
        ]
        # Misses multiply, so their logarithms can be added and taken away again.
        self._logs = [np.log1p(-np.minimum(p, _CERTAIN)).astype(np.float32)[:, None] for p in data]
        self._missed = np.zeros((len(regions.areas), slots), dtype=np.float32)

    @property
    def starts(self) -> Array:
        return np.asarray(np.maximum(self.first, 0) / self.slots)

    def alone(self, sensor: int) -> float:
        return float(self._worth[sensor].sum() * self._lengths[sensor])

    def gains(self, sensor: int) -> Array:
        """What the sensor would add to the others with each first slot."""
        missed = self._missed[self._own[sensor]]
        self._add(missed, sensor, -1)
        each = (self._worth[sensor] @ np.exp(missed)).astype(float)
        sums, length = np.concatenate([[0.0], each, each]).cumsum(), self._lengths[sensor]
        return np.asarray(sums[length : length + self.slots] - sums[: self.slots])

    def place(self, sensor: int, first: int) -> None:
        if first != self.first[sensor]:
            missed = self._missed[self._own[sensor]]
            self._add(missed, sensor, -1)
            self.first[sensor] = first
            self._add(missed, sensor, 1)
            self._missed[self._own[sensor]] = missed

    def settle(self, sensors: Iterable[int]) -> None:
        """Gives each its best slot, if that is better than the one it has."""
        for sensor in sensors:
            gains = self.gains(sensor)
            if gains.max() > gains[self.first[sensor]] + 1e-4 * self.alone(sensor):
                self.place(sensor, int(gains.argmax()))

    def adopt(self, starts: Array) -> None:
        for sensor, start in enumerate(starts):
            self.place(sensor, round(start * self.slots) % self.slots)

    def _add(self, missed: Array, sensor: int, sign: int) -> None:
        first = self.first[sensor]
        if first >= 0:
            end, logs = first + self._lengths[sensor], sign * self._logs[sensor]
            missed[:, first:end] += logs
            missed[:, : max(0, end - self.slots)] += logs


def greedy(regions: Regions, duty: Array) -> Array:
    """Algorithm 1. A gain only falls, so a sensor is looked at again only when it comes first."""
    table = Timetable(regions, duty, _GREEDY_SLOTS)
    queue = sorted((-table.alone(sensor), sensor) for sensor in range(len(duty)))
    while queue:
        _, sensor = heapq.heappop(queue)
        gains = table.gains(sensor)
        if queue and gains.max() < -queue[0][0] * (1 - 1e-6):
            heapq.heappush(queue, (-float(gains.max()), sensor))
        else:
            # The first of the best slots is next to a neighbour's, which leaves no sliver between.
            table.place(sensor, int((gains >= gains.max() * (1 - 1e-6)).argmax()))
    return table.starts


def anneal(regions: Regions, duty: Array, rng: np.random.Generator) -> Array:
    """Each sensor in turn draws a slot; the lower the temperature, the likelier the best."""
    table = Timetable(regions, duty, _ANNEALING_SLOTS)
    table.adopt(rng.random(len(duty)))
    movable = [sensor for sensor in range(len(duty)) if duty[sensor] < 1 and table.alone(sensor)]
    scales = [table.alone(sensor) for sensor in movable]
    for heat in np.geomspace(_HOT, _COLD, _SWEEPS):
        for sensor, scale in zip(movable, scales, strict=True):
            noise = heat * scale * rng.gumbel(size=table.slots)
            table.place(sensor, int((table.gains(sensor) + noise).argmax()))
    table.settle(movable * _REPAIR_SWEEPS)
    return table.starts


def repair(regions: Regions, duty: Array, starts: Array, sensors: list[int]) -> Array:
    """Optimises the schedule by moving only these sensors."""
    table = Timetable(regions, duty, _GREEDY_SLOTS)
    table.adopt(starts)
    before = table.first.copy()
    table.settle(sensors * _REPAIR_SWEEPS)
    return np.where(table.first == before, starts, table.starts)
