"""Turns one sensor's readings into levels that are fit to raise an alert.

The map is too slow for that: a sensor that has read clean air for ten minutes would outvote a leak
for minutes more.
"""

import math
from collections import deque
from statistics import fmean, median
from typing import NamedTuple

from fleetsense.core.geometry import XY
from fleetsense.measurements.messages import Reading

_SHORTEST_WINDOW = 0.5
"""Seconds. A fast sensor gives no more levels than this allows."""
_REPEAT_REACH, _FEW_REPEATS = 1.0, 3
_BENDS, _LEAST_BENDS = 40, 3
_NOISE_A_BEND = 1 / (0.6745 * math.sqrt(6))
"""White noise's standard deviation over the median size of its second differences."""


class Level(NamedTuple):
    """The quantity at one place and time, as one host's last few readings show it."""

    time: float
    robot: str
    position: XY
    value: float
    error: float
    """Its standard deviation."""
    is_repeat: bool
    """The sensor has given this very value since well before this place, so it may be stuck."""


class LevelFilter:
    """A median of three drops a wild reading, and the slope along the track undoes the lag."""

    def __init__(self, lag: float) -> None:
        self._lag, self._span = lag, max(_SHORTEST_WINDOW, lag / 2)
        self._last: deque[Reading] = deque(maxlen=3)
        self._bends: deque[float] = deque(maxlen=_BENDS)
        self._window: deque[tuple[float, Reading]] = deque()
        self._run: Reading | None = None
        self._due, self._repeats = -math.inf, 0

    def add(self, reading: Reading) -> Level | None:
        if self._last and reading.time < self._last[-1].time - _SHORTEST_WINDOW:
            # Its clock was set back.
            self._last.clear()
            self._window.clear()
            self._due = -math.inf
        if self._run is None or reading.value != self._run.value:
            self._run, self._repeats = reading, 0
        else:
            self._repeats += 1
        self._last.append(reading)
        if len(self._last) < 3:
            return None
        first, second, third = self._last
        self._bends.append(abs(first.value - 2 * second.value + third.value))
        middle = sorted(self._last, key=lambda each: each.value)[1]
        self._window.append((second.time, second if second.value == middle.value else middle))
        least = 3 if self._lag else 1
        while len(self._window) > least and self._window[1][0] <= second.time - self._span:
            self._window.popleft()
        if not self._lag and self._window[0][0] < second.time - self._span:
            self._window.popleft()
        if second.time < self._due or len(self._bends) < _LEAST_BENDS:
            return None
        self._due = second.time + _SHORTEST_WINDOW
        has_moved = math.dist(self._run.position, reading.position) > _REPEAT_REACH
        return self._level(second.time, has_moved and self._repeats > _FEW_REPEATS)

    def _level(self, time: float, is_repeat: bool) -> Level | None:
        times, values = [t for t, _ in self._window], [each.value for _, each in self._window]
        value, variance = fmean(values), min(1.0, 2 / len(values))
        if self._lag:
            centre = fmean(times)
            if not (spread := sum((t - centre) ** 2 for t in times)):
                return None
            slope = sum((t - centre) * v for t, v in zip(times, values, strict=True)) / spread
            value, variance = value + self._lag * slope, variance + self._lag**2 / spread
        error = _NOISE_A_BEND * median(self._bends) * math.sqrt(variance)
        middle = self._window[len(self._window) // 2][1]
        return Level(time, middle.robot, middle.position, value, error, is_repeat)
