"""Which robots share a round, as far as one of them can tell."""

import math
from collections.abc import Callable, Iterable, Mapping

from fleetsense.core.geometry import XY
from fleetsense.deploy.gossip import Gossip
from fleetsense.deploy.patrol.messages import Patroller

_MISSED_BEACONS = 7
_SURELY_IN_RANGE = 0.7
"""Of the radio range, since the place of a silent robot is only reckoned."""
_LAPS_OUT_OF_RANGE = 2.0
"""News can take nearly this long where it travels only with the robots, by way of the base."""


class Crew:
    """The other robots. One that is silent counts until it should have been heard."""

    def __init__(self, starts: Mapping[str, XY], radio_range: float, period: float) -> None:
        """`radio_range` is infinite if it covers the floor."""
        self.gossip: Gossip[Patroller] = Gossip(starts, math.isfinite(radio_range))
        self._starts, self._range, self._period = starts, radio_range, period
        self._missed = dict.fromkeys(starts, 0)
        self._since = math.inf

    def expect(self, starts: Mapping[str, XY]) -> None:
        """From now on these are the other robots."""
        self._starts, self._missed = starts, {name: self._missed.get(name, 0) for name in starts}
        self.gossip.expect(starts)

    def hear(self, reports: Iterable[Patroller], sender: str, now: float) -> None:
        for report in self.gossip.hear(reports, sender, now):
            self._missed[report.robot] = 0

    def review(
        self, position: XY, expected_at: Callable[[Patroller], XY], lap: float, now: float
    ) -> None:
        """Call it once a period."""
        self._since = min(self._since, now)
        for report in self._latest():
            is_overdue = now - report.time > _LAPS_OUT_OF_RANGE * lap
            self._missed[report.robot] += (
                is_overdue
                or math.isinf(self._range)
                or math.dist(position, expected_at(report)) < _SURELY_IN_RANGE * self._range
            )

    def present(self) -> list[Patroller]:
        return [r for r in self._latest() if not r.away and self._missed[r.robot] < _MISSED_BEACONS]

    def _latest(self) -> list[Patroller]:
        return [
            self.gossip.reports.get(name) or Patroller(name, self._since, start)
            for name, start in self._starts.items()
        ]
