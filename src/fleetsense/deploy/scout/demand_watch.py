"""When a leader plans for the learnt demand, and when for the whole floor."""

import math

from fleetsense.deploy.learning.messages import EventDemand

_HOT, _COLD = 0.2, 0.02
"""Posts follow the demand once its spots hold the first share, and until they hold the second."""
_ROBOTS_A_ROUND = 4
"""A larger fleet takes longer to plan for, so its leader looks at the demand less often."""


class DemandWatch:
    """Tells a leader whether the demand has changed since it last planned."""

    def __init__(self, period: float) -> None:
        self.latest = EventDemand()
        self._period = period
        self._used: EventDemand | None = None
        self._used_at = -math.inf

    def has_news(self, robots: int, now: float) -> bool:
        is_rested = now - self._used_at >= self._period * (robots // _ROBOTS_A_ROUND - 1)
        return is_rested and self._to_follow() is not self._used

    def use(self, now: float) -> EventDemand | None:
        """The demand to plan for; None if events seem even."""
        self._used, self._used_at = self._to_follow(), now
        return self._used

    def _to_follow(self) -> EventDemand | None:
        least = _HOT if self._used is None else _COLD
        return self.latest if self.latest.hot_share >= least else None
