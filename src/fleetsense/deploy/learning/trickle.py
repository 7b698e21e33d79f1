"""Keeps every host's copy of the demand up to date, by the Trickle algorithm (RFC 6206).

A host tells its copy once in each interval, unless it has just heard the same from two others.
The interval doubles while all agree, and starts over when a newer or an older copy is heard. So
news spreads in a few rounds, a robot that restarts is told, and a calm fleet says little.
"""

import math

import numpy as np

from fleetsense.core.protocol import TIME_SLACK, Message
from fleetsense.deploy.learning.messages import DemandBeacon, EventDemand

# Rounds.
_SHORTEST, _LONGEST = 0.25, 16.0
_ENOUGH = 2


class Trickle:
    """One host's copy of the demand, and when to tell it."""

    def __init__(self, name: str, period: float, rng: np.random.Generator) -> None:
        self.demand = EventDemand()
        self._name, self._period, self._rng = name, period, rng
        self._interval, self._agreeing = _LONGEST * period, 0
        self._speak_at, self._ends_at = math.inf, math.inf

    @property
    def next_wake(self) -> float:
        return min(self._speak_at, self._ends_at)

    def hurry(self, now: float) -> None:
        if self._interval > _SHORTEST * self._period:
            self._begin(_SHORTEST * self._period, now)

    def take(self, demand: EventDemand, now: float) -> None:
        self.demand, self._agreeing = demand, 0
        self.hurry(now)

    def hear(self, demand: EventDemand, now: float) -> None:
        if demand.number == self.demand.number:
            self._agreeing += 1
        elif demand.number < self.demand.number:
            self._agreeing = 0
            self.hurry(now)
        elif _is_sound(demand):
            self.take(demand, now)

    def wake(self, now: float) -> list[Message]:
        sent: list[Message] = []
        if now + TIME_SLACK >= self._speak_at:
            self._speak_at = math.inf
            if self._agreeing < _ENOUGH:
                sent.append(DemandBeacon(self._name, self.demand))
        if now + TIME_SLACK >= self._ends_at:
            self._begin(min(2 * self._interval, _LONGEST * self._period), now)
        return sent

    def _begin(self, interval: float, now: float) -> None:
        self._interval, self._agreeing, self._ends_at = interval, 0, now + interval
        self._speak_at = now + interval * self._rng.uniform(0.5, 1.0)


def _is_sound(demand: EventDemand) -> bool:
    return demand.hot_share <= 1 + 1e-6 and all(spot.share >= 0 for spot in demand.spots)
