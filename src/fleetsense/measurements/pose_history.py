"""Where a robot believed it was at each moment of the last minutes."""

import math
from bisect import bisect_left
from collections import deque

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import TIME_SLACK

KEPT_FOR = 120.0
"""Seconds."""
_LONGEST_GAP = 1.0
"""Seconds between two poses, beyond which the robot may have been anywhere."""
_JUMP, _FASTEST = 0.2, 2.0
"""Poses further apart than this and the top speed allow are a correction, not a drive."""


class PoseHistory:
    """Gives a place only between two good poses that are close in time and space."""

    def __init__(self) -> None:
        self._times: deque[float] = deque()
        self._places: deque[XY] = deque()

    @property
    def latest(self) -> float:
        return self._times[-1] if self._times else -math.inf

    def add(self, time: float, place: XY) -> None:
        if time < self.latest - _LONGEST_GAP:
            # The clock was set back, so the old stamps would be taken for new ones.
            self._times.clear()
            self._places.clear()
        if time > self.latest:
            self._times.append(time)
            self._places.append(place)
            while self._times[0] < time - KEPT_FOR:
                self._times.popleft()
                self._places.popleft()

    def at(self, time: float) -> XY | None:
        index = bisect_left(self._times, time - TIME_SLACK)
        if index == len(self._times):
            return None
        if self._times[index] <= time + TIME_SLACK:
            return self._places[index]
        if not index:
            return None
        gap = self._times[index] - self._times[index - 1]
        (x0, y0), (x1, y1) = self._places[index - 1], self._places[index]
        if gap > _LONGEST_GAP + TIME_SLACK or math.hypot(x1 - x0, y1 - y0) > _JUMP + _FASTEST * gap:
            return None
        share = (time - self._times[index - 1]) / gap
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0)
