"""A battery's gauge, which reads in steps, sags under load and now and then says zero."""

import numpy as np

from fleetsense.scenario.world import WorldSettings
from fleetsense.sim.rough.episodes import Episodes


class Gauge:
    """Turns what a battery holds into what it reports, once a second."""

    def __init__(self, settings: WorldSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        self._glitches = Episodes(settings.battery_glitches, (1.0, 1.0), rng)

    def read(self, share: float, load: float, now: float) -> float:
        """`load` is the robot's speed over its top speed."""
        if self._glitches.since(now) is not None:
            return 0.0
        share = max(0.0, share - self._settings.battery_sag * load)
        step = self._settings.battery_step
        return min(1.0, round(share / step) * step) if step else share
