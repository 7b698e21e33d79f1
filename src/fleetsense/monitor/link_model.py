"""False alarms on links that come and go as Markov chains (Liu 2010, 4.3.2). Time is in periods."""

import math
from dataclasses import dataclass

_MOST_HOPS = 16


@dataclass(frozen=True)
class MarkovLink:
    """A link that is on or off, as a Markov chain of two states."""

    failing: float
    """The rate from on to off, lambda."""
    mending: float
    """The rate from off to on, mu."""

    @classmethod
    def of(cls, share_off: float, mean_outage: float) -> "MarkovLink":
        mending = 1 / max(mean_outage, 1e-6)
        return cls(mending * share_off / max(1 - share_off, 1e-9), mending)

    @property
    def share_on(self) -> float:
        return self.mending / (self.failing + self.mending)

    def stays_on(self) -> float:
        """Eq. 4.1: the chance that a link that is on is still on a period later."""
        return self.share_on + (1 - self.share_on) * math.exp(-self.failing - self.mending)

    def false_alarms(self, hops: int, periods: int, pollers: int = 1) -> float:
        """The chance that every report of a living node is lost for so many periods.

        With one poller these are Eq. 4.3 to 4.6, the last exact only for one hop. With more it is
        Eq. 4.7, which takes every report to be lost independently.
        """
        once = 1 - self.share_on**hops
        if pollers > 1 or periods == 1 or not once:
            return once**periods
        twice = 1 - 2 * self.share_on**hops + (self.share_on * self.stays_on()) ** hops
        return once * (twice / once) ** (periods - 1)

    def most_hops(self, false_alarms: float, periods: int, pollers: int) -> int:
        """The largest k2 that keeps within this rate; 0 if none does."""
        allowed = (
            h
            for h in range(1, _MOST_HOPS + 1)
            if self.false_alarms(h, periods, pollers) <= false_alarms
        )
        return max(allowed, default=0)
