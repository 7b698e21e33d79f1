"""The base's part in learning: it follows the dispatcher's events, and tells the robots."""

import math
from dataclasses import replace

import numpy as np

from fleetsense.core.protocol import BASE, TIME_SLACK, Message, Protocol, Serial
from fleetsense.deploy.learning.history import EventHistory
from fleetsense.deploy.learning.messages import DemandBeacon, EventDemand
from fleetsense.deploy.learning.trickle import Trickle
from fleetsense.dispatch.messages import EventStatus
from fleetsense.field import Roadmap

_GATHERING = 0.5
"""Rounds to wait after an event, so that a burst, or a journal's worth, is judged as a whole."""


class DemandLearner(Protocol):
    """Stores nothing: after a restart it hears the journal's latest events again.

    Until it has heard one it is silent, and the robots keep what they know.
    """

    listens = (EventStatus, DemandBeacon)
    sends = (EventDemand, DemandBeacon)

    def __init__(self, roadmap: Roadmap, period: float, rng: np.random.Generator) -> None:
        self._history, self._trickle = EventHistory(roadmap), Trickle(BASE, period, rng)
        self._period, self._serial = period, Serial()
        self._judge_at = self.next_wake = math.inf

    def receive(self, message: Message, now: float) -> list[Message]:
        own = self._trickle.demand
        if isinstance(message, EventStatus) and self._history.note(message, now):
            self._judge_at = min(self._judge_at, now + _GATHERING * self._period)
        elif isinstance(message, DemandBeacon) and own.number:
            if message.demand.number > own.number:
                # It is from before a restart with an earlier clock, and must be outranked.
                self._trickle.take(replace(own, number=message.demand.number + 1), now)
            else:
                self._trickle.hear(message.demand, now)
        self.next_wake = min(self._judge_at, self._trickle.next_wake)
        return []

    def wake(self, now: float) -> list[Message]:
        sent: list[Message] = []
        if now + TIME_SLACK >= self._judge_at:
            number = max(self._serial.next(now), self._trickle.demand.number + 1)
            self._trickle.take(self._history.demand(number, now), now)
            self._judge_at, sent = math.inf, [self._trickle.demand]
        sent += self._trickle.wake(now)
        self.next_wake = min(self._judge_at, self._trickle.next_wake)
        return sent
