"""A battery's gauge, which reads in steps, sags under load and now and then says zero."""

import numpy as np

from fleetsense.scenario.world import WorldSettings
from fleetsense.sim.rough.episodes import Episodes


class Gauge:
    """Turns what a battery holds into what it reports, once a second."""

    def __init__(self, settings: WorldSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        self._glitches = Episodes(settings.battery_glitches, (1.0, 1.0), rng)

    def read(self, share: float, load: float, now: float, cutoff: float = 0.0) -> float:
        """Takes and returns a share of the usable range; a reading below that is negative.

        `load` is the robot's speed over its top speed. Steps and sag are shares of the whole scale,
        on which the usable range begins at `cutoff`.
        """
        usable = 1 - cutoff
        if self._glitches.since(now) is not None:
            return -cutoff / usable
        share -= self._settings.battery_sag * load / usable
        if step := self._settings.battery_step:
            shown = min(1.0, round((cutoff + share * usable) / step) * step)
            share = (shown - cutoff) / usable
        return max(share, -cutoff / usable)
