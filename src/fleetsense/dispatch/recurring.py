"""Events that come again, every so many seconds or at times of day.

The dispatcher's journal is the only memory: an occurrence's id says which one it is, so none is
raised twice, and the latest one says when the next is due.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta, timezone

from fleetsense.core.protocol import MOST_SECONDS, TIME_SLACK
from fleetsense.dispatch.messages import EventStatus, Refusal, Status, Stimulus

MOST_LATENESS = 300.0
"""Seconds for which an occurrence is still raised by a dispatcher that was down at its time."""


@dataclass(frozen=True)
class Recurrence:
    """One entry of the schedule. Its occurrences are named `ID@3` or `ID@2026-03-02T0800`."""

    event: Stimulus
    first: float = 0.0
    every: float = 0.0
    until: float = math.inf
    daily: tuple[time, ...] = ()
    captures: tuple[str, ...] = ()

    def is_occurrence(self, event_id: str) -> bool:
        name, _, which = event_id.rpartition("@")
        shape = r"\d{4}-\d\d-\d\dT\d{4}" if self.daily else r"[1-9]\d{0,17}"
        return name == self.event.id and re.fullmatch(shape, which, re.ASCII) is not None


class Schedule:
    """Tells a dispatcher which occurrences are due."""

    def __init__(self, recurrences: Iterable[Recurrence]) -> None:
        self._recurrences = tuple(recurrences)
        self._started: float | None = None
        self._latest: dict[Recurrence, EventStatus] = {}
        self._accepted: dict[Recurrence, str] = {}
        self._raised: set[Recurrence] = set()

    def latest_ids(self) -> set[str]:
        """The events that must not be forgotten, or their entries would count from 1 again."""
        return {event.id for event in self._latest.values()}

    def names(self, event_id: str) -> bool:
        return "@" in event_id and any(each.is_occurrence(event_id) for each in self._recurrences)

    def leap(self, seconds: float) -> None:
        """What was counted on this process's clock keeps its rhythm."""
        if self._started is not None:
            self._started += seconds
        for entry in self._raised:
            latest = self._latest[entry]
            self._latest[entry] = replace(latest, time=latest.time + seconds)

    def note(self, event: EventStatus) -> None:
        """Is shown each event that the dispatcher takes, from its journal too."""
        for entry in self._recurrences if "@" in event.id else ():
            if entry.is_occurrence(event.id):
                self._latest[entry] = event
                if self._started is not None and not entry.daily:
                    self._raised.add(entry)
                if event.status is Status.PENDING:
                    self._accepted[entry] = event.id

    def due(self, events: Mapping[str, EventStatus], now: float) -> Iterator[EventStatus]:
        """At most one for each entry: the latest, unless it is too late to be of use."""
        if self._started is None:
            # A simulated clock starts with the mission, and a real one long before.
            self._started = now if now > MOST_SECONDS else 0.0
        for entry in self._recurrences:
            latest = self._latest.get(entry)
            if latest is not None and latest.time > now + MOST_LATENESS:
                # The clock has gone back since the journal was written.
                latest = replace(latest, time=min(now, self._started))
            if entry.daily:
                which, due = _time_of_day(entry, now + TIME_SLACK)
            else:
                which, due = _count(entry, latest, self._started, now + TIME_SLACK)
            asked, event_id = entry.event, f"{entry.event.id}@{which}"
            is_new = event_id not in events and (latest is None or due > latest.time)
            if not is_new or now - due > min(MOST_LATENESS, asked.deadline or math.inf):
                continue
            event = EventStatus(
                id=event_id,
                time=due,
                position=asked.position,
                stay=asked.stay,
                priority=asked.priority,
                deadline=asked.deadline,
                needs=asked.needs,
            )
            earlier = events.get(self._accepted.get(entry, ""))
            if earlier is not None and earlier.status is Status.PENDING:
                reason = Refusal.TOO_MANY.because(f"{earlier.id} is still pending")
                event = replace(event, status=Status.REFUSED, reason=reason)
            yield event


def _count(
    entry: Recurrence, latest: EventStatus | None, started: float, now: float
) -> tuple[str, float]:
    """The number and the time of the last occurrence up to now; minus infinity for none."""
    number, due = 1, started + entry.first
    if latest is not None:
        number, due = int(latest.id.rpartition("@")[2]) + 1, latest.time + entry.every
    left = (entry.until - entry.first + TIME_SLACK) / entry.every + 1 - number
    missed = math.floor(min((now - due) / entry.every, left))
    return str(number + missed), due + missed * entry.every if missed >= 0 else -math.inf


def _time_of_day(entry: Recurrence, now: float) -> tuple[str, float]:
    """In the computer's time zone. A simulated clock starts at midnight."""
    zone = None if now > MOST_SECONDS else timezone.utc
    today = datetime.fromtimestamp(now, zone).date()
    days = today - timedelta(days=1), today
    moments = [datetime.combine(day, hour, zone) for day in days for hour in entry.daily]
    past = [moment for moment in moments if 0 <= moment.timestamp() <= now]
    if not past:
        return "", -math.inf
    return f"{max(past):%Y-%m-%dT%H%M}", max(past).timestamp()
