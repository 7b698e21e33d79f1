"""A lidar with noise, beams that drop out, and spells of blindness."""

import math
from collections.abc import Callable

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.scenario.world import WorldSettings
from fleetsense.sim.lidar import BEAMS
from fleetsense.sim.rough.episodes import Episodes

_OUTAGE_SECONDS = (1.0, 5.0)
_DRAWN = 50 * BEAMS

Reader = Callable[[float], Array]


class ScanErrors:
    """Spoils one lidar's scans."""

    def __init__(self, settings: WorldSettings, rng: np.random.Generator) -> None:
        self._rng = rng
        # Each scan takes a stretch of these, so that it reads the same however often it is read.
        self._errors = settings.lidar_noise * rng.standard_normal(_DRAWN)
        self._errors[rng.random(_DRAWN) < settings.lidar_dropouts] = np.nan
        self._outages = Episodes(settings.lidar_outages, _OUTAGE_SECONDS, rng)

    def spoil(self, read: Reader, now: float) -> Reader:
        if self._outages.since(now) is not None:
            return lambda limit: np.full(BEAMS, np.nan)
        first = self._rng.integers(_DRAWN - BEAMS)
        cast: list[Array] = []

        def read_spoilt(limit: float) -> Array:
            if not cast:
                cast.append(read(math.inf) + self._errors[first : first + BEAMS])
            return np.where(cast[0] > limit, np.inf, cast[0])

        return read_spoilt
