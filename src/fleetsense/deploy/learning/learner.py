"""The base's part in learning: it follows the dispatcher's events, and tells the robots."""

import math
import typing
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetsense.core.protocol import BASE, TIME_SLACK, Message, Protocol, Serial
from fleetsense.deploy.learning.history import EventHistory, PastEvent
from fleetsense.deploy.learning.messages import DemandBeacon, EventDemand
from fleetsense.deploy.learning.trickle import Trickle
from fleetsense.dispatch.messages import EventStatus
from fleetsense.field import Roadmap

DEMAND_LEARNER = "demand_learner"
_GATHERING = 0.5
"""Rounds to wait after an event, so that a burst, or a journal's worth, is judged as a whole."""


class EventStore(typing.Protocol):
    """Where the latest events outlast the learner's process."""

    def read(self) -> Sequence[PastEvent]: ...

    def write(self, events: Sequence[PastEvent]) -> None: ...


class DemandLearner(Protocol):
    """Works out the demand at its start and after each event. Its copy outranks the robots'."""

    listens = (EventStatus, DemandBeacon)
    sends = (EventDemand, DemandBeacon)

    def __init__(
        self, roadmap: Roadmap, period: float, rng: np.random.Generator, store: EventStore
    ) -> None:
        self._history, self._trickle = EventHistory(roadmap), Trickle(BASE, period, rng)
        self._period, self._serial = period, Serial()
        self._store, self._stored = store, store.read()
        self._judge_at = self.next_wake = 0.0

    def receive(self, message: Message, now: float) -> list[Message]:
        self._recall(now)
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
            self._recall(now)
            self._store.write(tuple(self._history.events))
            number = max(self._serial.next(now), self._trickle.demand.number + 1)
            self._trickle.take(self._history.demand(number), now)
            self._judge_at, sent = math.inf, [self._trickle.demand]
        sent += self._trickle.wake(now)
        self.next_wake = min(self._judge_at, self._trickle.next_wake)
        return sent

    def _recall(self, now: float) -> None:
        for event in self._stored:
            self._history.add(event, now)
        self._stored = ()
