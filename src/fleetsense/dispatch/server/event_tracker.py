"""Takes events in, and keeps what has become of each."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count, islice
from typing import Any

import numpy as np
import shapely

from fleetsense.building.knowledge import Building
from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.geometry import XY
from fleetsense.core.profile import sensor_names
from fleetsense.core.protocol import Message
from fleetsense.dispatch.messages import (
    MOST_PRIORITY,
    EventNeed,
    EventNeeds,
    EventNote,
    EventStatus,
    Refusal,
    Status,
    Stimulus,
    WatchRequest,
)
from fleetsense.dispatch.recurring import Schedule
from fleetsense.dispatch.server.building_keeper import BuildingKeeper
from fleetsense.dispatch.server.event_ids import (
    RENAMED,
    asks_the_same,
    is_a_retry,
    is_taken,
    is_the_same,
    renamed,
)
from fleetsense.dispatch.server.event_life import STEP_TO, Step, advance
from fleetsense.dispatch.server.event_table import LIVE, RECENT_EVENTS, Archive, EventTable
from fleetsense.dispatch.server.event_table import WATCH as WATCH
from fleetsense.dispatch.server.intake import IntakeRules as IntakeRules
from fleetsense.dispatch.server.intake import check_event as check_event

MOST_PENDING = 10_000

_WATCH_STAY = 300.0
_FOLLOW_AGAIN_WITHIN = 300.0
"""Seconds after a restart in which a goal that it broke off may be sent again."""


class EventTracker(BuildingKeeper):
    """The base class of every dispatcher: it admits, journals and ends events, but plans none."""

    def __init__(self, rules: IntakeRules, building: Building | None = None) -> None:
        super().__init__(rules.roadmap, building)
        self._table = EventTable(rules.keep)
        self.events = self._table.events
        """Those that are pending or have ended lately. `find` also looks in the journal."""
        self._leapt: dict[str, float] = {}
        self._inherited: dict[str, bool] = {}
        """The events that were pending at the start, each with whether it was asked for since."""
        self._first_wake = math.inf
        self._rules = rules
        self._schedule = Schedule(rules.recurring)
        self._pending: dict[str, None] = {}
        self._renew_at: dict[XY, float] = {}
        self._new_ids = count(1)
        self._notes: dict[str, str] = {}
        self._needs: dict[str, EventNeed] = {}
        self._refused_needs: list[EventNeed] = []
        """Told once, so that a recording has them."""
        self._have_needs_changed = False
        self._record: Callable[[EventStatus], None] = lambda event: None

    def resume(
        self,
        history: Iterable[EventStatus],
        record: Callable[[EventStatus], None],
        now: float,
        archive: Archive | None = None,
    ) -> None:
        """Goes on from a journal, and has each change recorded before anyone hears of it."""
        for event in history:
            self._enter(event, now)
        self._inherited = dict.fromkeys(self._pending, False)
        self._new_ids = count(max(1, self._table.last_number(LIVE) + 1))
        # The last change may have been recorded and never published.
        finished = [event for event in self.events.values() if event.id not in self._pending]
        finished.sort(key=lambda event: max(event.time, event.served_at))
        self._outbox = [*finished[-RECENT_EVENTS:], *self._unfinished()]
        self._record, self._table.archive = record, archive

    def raise_event(
        self,
        event_id: str,
        position: XY,
        stay: float,
        now: float,
        priority: int = 0,
        deadline: float = 0.0,
        needs: tuple[str, ...] = (),
    ) -> EventStatus:
        """Takes an event; an empty id gets a new one. `flush` returns what this has to send."""
        event_id = event_id or self._free_id(LIVE, self._new_ids)
        event = EventStatus(event_id, now, position, stay, priority=priority, deadline=deadline)
        event = self._with_needs(replace(event, needs=sensor_names(needs)))
        check_event(event)
        if (known := self.find(event_id)) is None:
            if self._rules.expected.get(event_id, position) != position:
                raise InputError(is_taken(event_id, None))
            return self._accept(event, now)
        # Once an event has ended, nothing tells a retry from the wish for another visit.
        if (
            known.status is not Status.PENDING
            or known.needs != event.needs
            or not is_a_retry(known, event)
        ):
            raise InputError(is_taken(event_id, known))
        return known

    def request(self, asked: Stimulus, now: float) -> EventStatus:
        """An operator's request. If invalid, or not saved, it is refused and not kept."""
        try:
            if self._is_reserved(asked.id):
                raise InputError(f"ids like '{asked.id}' are the dispatcher's; choose another")
            return self.raise_event(
                asked.id,
                asked.position,
                asked.stay,
                now,
                asked.priority,
                asked.deadline,
                asked.needs,
            )
        except InputError as error:
            return refusal(asked.id, Refusal.INVALID.because(error), now)
        except FleetError as error:
            return refusal(asked.id, Refusal.NOT_SAVED.because(error), now)

    def report(self, event: EventStatus, now: float) -> EventStatus:
        """Takes a sensor's report, and returns the event that it is about."""
        if event.time > now + self._rules.merge_window:
            # The sensor's clock is ahead, and no visit could come after that time.
            event = replace(event, time=now)
        known = self.find(event.id)
        if known is None and not self._is_spoken_for(event):
            return self._duplicate_of(event) or self._accept(event, now)
        if known is not None and self._is_the_same(known, event):
            return known
        # A sensor that has rebooted counts from the start again.
        for other in self._recent():
            if other.id.startswith(event.id + RENAMED) and self._is_the_same(other, event):
                return other
        return self.report(renamed(event), now)

    def follow_again(self, asked: Stimulus, now: float) -> EventStatus | None:
        """The ending of an event that a restart cut its asker off from. It is given once."""
        known = self.events.get(asked.id)
        if known is None or known.id not in self._inherited or known.position != asked.position:
            return None
        is_recent = now - self._first_wake <= _FOLLOW_AGAIN_WITHIN and not self._inherited[known.id]
        is_alike = asks_the_same(known, asked)
        self._inherited[known.id] = True
        return known if is_recent and is_alike and known.status is not Status.PENDING else None

    def find(self, event_id: str) -> EventStatus | None:
        """Raises `FleetError` if the journal cannot be read."""
        return self._table.find(event_id)

    def raise_recurring(self, now: float) -> None:
        self._first_wake = min(self._first_wake, now)
        for event in self._schedule.due(self.events, now):
            # One that the journal cannot take is tried again at the next call.
            with suppress(FleetError):
                if self.find(event.id) is None:
                    self._accept(event, now)

    def leap(self, seconds: float) -> None:
        """Deadlines move along, but for an earlier dispatcher's, whose clock was likely right."""
        self._schedule.leap(seconds)
        self._first_wake += seconds
        for event in self._unfinished():
            if event.id not in self._inherited:
                self._leapt[event.id] = self._leapt.get(event.id, 0.0) + seconds
                self._store(replace(event, deadline=event.deadline and event.deadline + seconds))

    def keep_watches(self, request: WatchRequest, now: float) -> None:
        """Keeps a robot at each place by a series of stays, so that a tired one is relieved."""
        for event in self._unfinished():
            if is_a_watch(event) and event.position not in request.places:
                self.cancel(event.id, now)
                self._renew_at.pop(event.position, None)
        self._renew_at = {place: at for place, at in self._renew_at.items() if at > now}
        watched = {e.position for e in self._unfinished() if is_a_watch(e)}
        for place in request.places:
            if place not in watched and now >= self._renew_at.get(place, 0.0):
                first = max(len(self.events), self._table.last_number(WATCH) + 1)
                name = self._free_id(WATCH, count(first))
                self.raise_event(name, place, _WATCH_STAY, now, -MOST_PRIORITY)
                self._renew_at[place] = now + _WATCH_STAY / 2

    def cancel(self, event_id: str, now: float) -> None:
        if event_id in self._pending:
            self._finish(event_id, now, Step.CANCEL)

    def annotate(self, note: EventNote) -> None:
        """The note may come before the robot's report of its visit, or long after."""
        event = self.events.get(note.event_id)
        if event is not None and event.status is Status.SERVED:
            self._explain(event.id, note.text)
        elif note.event_id in self._pending:
            self._notes[note.event_id] = note.text

    def flush(self) -> list[Message]:
        sent, self._outbox = self._outbox, []
        if self._have_needs_changed or self._refused_needs:
            needs = EventNeeds((*self._needs.values(), *self._refused_needs))
            self._have_needs_changed, self._refused_needs = False, []
            return [needs, *sent]
        return sent

    def _unfinished(self) -> list[EventStatus]:
        return [self.events[event_id] for event_id in self._pending]

    def _recent(self) -> Iterator[EventStatus]:
        return islice(reversed(self.events.values()), RECENT_EVENTS)

    def _free_id(self, series: str, numbers: Iterator[int]) -> str:
        names = (f"{series}{number}" for number in numbers)
        return next(n for n in names if n not in self._rules.expected and self.find(n) is None)

    def _is_reserved(self, event_id: str) -> bool:
        """Another's event under such an id would take the place of a watch or an occurrence."""
        is_ours = event_id.startswith(WATCH) or self._schedule.names(event_id)
        return is_ours and event_id not in self._rules.expected

    def _is_spoken_for(self, event: EventStatus) -> bool:
        place = self._rules.expected.get(event.id, event.position)
        is_elsewhere = math.dist(place, event.position) > self._rules.merge_radius
        return is_elsewhere or self._schedule.names(event.id)

    def _is_the_same(self, known: EventStatus, told: EventStatus) -> bool:
        return is_the_same(known, told, self._rules.merge_radius, self._rules.merge_window)

    def _duplicate_of(self, event: EventStatus) -> EventStatus | None:
        """A known event near in place and time, which another sensor reported under its own id."""
        for other in self._recent() if event.reporter else ():
            near = math.dist(other.position, event.position) <= self._rules.merge_radius
            if near and abs(other.time - event.time) <= self._rules.merge_window:
                return other
        return None

    def _accept(self, event: EventStatus, now: float) -> EventStatus:
        if event.id not in self.events:
            event = self._with_needs(event)
            if event.status is Status.PENDING and (reason := self._reason_to_refuse(event)):
                event = advance(event, Step.REFUSE, reason=reason)
                self._refused_needs += [EventNeed(event.id, event.needs)] if event.needs else []
            self._record(event)
            self._trim(now)
            self._enter(event, now)
        return self.events[event.id]

    def _trim(self, now: float) -> None:
        for event_id in self._table.trim(self._schedule.latest_ids, now):
            self._forget(event_id)

    def _forget(self, event_id: str) -> None:
        """The event has left the memory."""
        self._inherited.pop(event_id, None)
        self._leapt.pop(event_id, None)

    def _waited(self, event_id: str, now: float) -> float:
        return now - self.events[event_id].time - self._leapt.get(event_id, 0.0)

    def _with_needs(self, event: EventStatus) -> EventStatus:
        needs = self._rules.abilities.needs(event)
        return event if needs == event.needs else replace(event, needs=needs)

    def _reason_to_refuse(self, event: EventStatus) -> str:
        position, abilities = event.position, self._rules.abilities
        if len(self._pending) >= MOST_PENDING:
            return Refusal.TOO_MANY.because(f"{MOST_PENDING:,} events are waiting")
        # The roadmap holds only ground that some robot starts on.
        is_reachable = np.isfinite(self._rules.roadmap.enter(np.array([position]))[1][0])
        if is_reachable or abilities.reaches(position):
            return abilities.reason_to_refuse(event)
        if shapely.contains_xy(self._rules.keep_out, *position):
            return Refusal.UNREACHABLE.because("it is in a keep-out zone")
        if not abilities.are_alike and shapely.contains_xy(
            self._rules.roadmap.space.free, *position
        ):
            return Refusal.UNREACHABLE.because("no way there is wide enough for any of the robots")
        return Refusal.UNREACHABLE.because("no way leads there on the map")

    def _enter(self, event: EventStatus, now: float) -> None:
        self._table.put(event)
        self._schedule.note(event)
        self._outbox.append(event)
        if event.status is Status.PENDING:
            self._pending[event.id] = None
            if event.needs:
                self._needs[event.id] = EventNeed(event.id, event.needs)
                self._have_needs_changed = True

    def _finish(self, event_id: str, now: float, step: Step, **outcome: Any) -> None:
        if (note := self._notes.pop(event_id, "")) and step is Step.VISIT:
            outcome["reason"] = note
        self._advance(event_id, step, **outcome)
        del self._pending[event_id]
        self._have_needs_changed |= self._needs.pop(event_id, None) is not None

    def _finish_as(self, told: EventStatus, now: float) -> None:
        """Ends an event as another dispatcher reports that it ended."""
        if told.id in self._pending and told.status is not Status.PENDING:
            step = STEP_TO[told.status]
            self._finish(
                told.id, now, step, robot=told.robot, served_at=told.served_at, reason=told.reason
            )

    def _advance(self, event_id: str, step: Step, **details: Any) -> None:
        self._store(advance(self.events[event_id], step, **details))

    def _explain(self, event_id: str, reason: str) -> None:
        """Says why an event waits."""
        self._store(replace(self.events[event_id], reason=reason))

    def _store(self, changed: EventStatus) -> None:
        if changed != self.events[changed.id]:
            self._record(changed)
            self._table.put(changed)
            self._outbox.append(changed)


def refusal(event_id: str, reason: str, now: float) -> EventStatus:
    """The answer to a request that did not become an event."""
    return EventStatus(event_id, now, (0.0, 0.0), status=Status.REFUSED, reason=reason)


def is_a_watch(event: EventStatus) -> bool:
    return event.id.startswith(WATCH)
