"""The base's part in a survey: it tells the robots where the real map is harder than they think."""

from collections.abc import Collection

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.core.membership import Membership
from fleetsense.core.protocol import BASE, Message, Protocol, next_multiple
from fleetsense.deploy.gossip import Gossip
from fleetsense.deploy.survey.coverage import Coverage
from fleetsense.deploy.survey.messages import SurveyBeacon, Surveyor
from fleetsense.measurements.messages import QuantityMap, Readings

_LEAST_WEIGHT, _MOST_WEIGHT = 0.4, 12.0
"""Bounded, so that a quiet room is still looked at: the next leak may start there."""


class SurveyGuide(Protocol):
    """Compares the mapper's variance with the robots' model of it, which knows no values.

    The ratio is high round a source, where the quantity changes fast. Unlike the variance itself,
    it stays good while a robot is out of range.
    """

    listens = (SurveyBeacon, Readings, QuantityMap, Membership)
    sends = (SurveyBeacon,)

    def __init__(
        self, coverage: Coverage, robots: Collection[str], period: float, passes_on: bool
    ) -> None:
        self._coverage, self._period = coverage, period
        self._gossip: Gossip[Surveyor] = Gossip(robots, passes_on)
        self._ratios: dict[str, Array] = {}
        self._robots = robots

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, SurveyBeacon) and self._coverage.hear(message, now):
            self._gossip.hear(message.robots, message.sender, now)
        elif isinstance(message, Readings):
            # The robots count their own.
            self._coverage.count(tuple(r for r in message.readings if r.robot not in self._robots))
        elif isinstance(message, QuantityMap):
            self._weigh(message, now)
        elif isinstance(message, Membership):
            self._robots = message.admitted
            self._gossip.expect(message.active)
        return []

    def wake(self, now: float) -> list[Message]:
        self.next_wake = next_multiple(now, self._period)
        self._coverage.fade(now)
        return [SurveyBeacon(BASE, self._gossip.to_pass_on(), *self._coverage.packed(True))]

    def _weigh(self, told: QuantityMap, now: float) -> None:
        coverage, size = self._coverage, len(told.deviation)
        if not 0 < told.columns <= size or size % told.columns or not told.resolution > 0:
            return
        deviation = told.grid(told.deviation)
        pixels = (coverage.grid.centres - told.origin) // told.resolution
        columns, rows = pixels.clip(0, np.array(deviation.shape[::-1]) - 1).astype(int).T
        variances = np.square(deviation[rows, columns], dtype=float)
        ratios = variances / coverage.variances(coverage.measured)
        known = np.isfinite(ratios) & (ratios > 0)
        if not known.any():
            return
        self._ratios[told.quantity] = np.where(known, ratios / np.median(ratios[known]), 1.0)
        mean = np.mean(list(self._ratios.values()), axis=0)
        coverage.weights, coverage.weighed_at = mean.clip(_LEAST_WEIGHT, _MOST_WEIGHT), now
