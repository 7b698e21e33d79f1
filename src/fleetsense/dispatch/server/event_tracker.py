"""Keeps every event that was raised, and what has become of it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, islice
from typing import Any

import numpy as np
import shapely

from fleetsense.building.closures import ClosureList
from fleetsense.building.knowledge import Building
from fleetsense.building.messages import Blockage, Closure, KnownBlockages
from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.geometry import XY
from fleetsense.core.protocol import BASE, MOST_SECONDS, Message, Protocol
from fleetsense.dispatch.messages import (
    MOST_PRIORITY,
    EventNote,
    EventStatus,
    Refusal,
    Status,
    Stimulus,
    WatchRequest,
)
from fleetsense.dispatch.recurring import Recurrence, Schedule
from fleetsense.dispatch.server.event_life import STEP_TO, Step, advance
from fleetsense.field import Roadmap

MOST_PENDING = 10_000
_RECENT_EVENTS = 500
WATCH, _WATCH_STAY = "watch#", 300.0


@dataclass(frozen=True)
class IntakeRules:
    """What a dispatcher needs to admit, merge or refuse a new event."""

    roadmap: Roadmap
    merge_radius: float
    merge_window: float
    expected: Mapping[str, XY] = field(default_factory=dict)
    """The places of events still to come, whose ids no other may take."""
    recurring: tuple[Recurrence, ...] = ()
    patience: float = 0.0
    """Seconds from its time after which a blocked event is refused; 0 for never."""
    keep_out: shapely.Geometry = field(default_factory=shapely.Polygon)


class EventTracker(Protocol):
    """The base class of every dispatcher: it admits, journals and ends events, but plans none."""

    def __init__(self, rules: IntakeRules, building: Building | None = None) -> None:
        """Dispatchers on one host share its knowledge of the building."""
        self.closures = ClosureList(rules.roadmap.space.free)
        self._building = building or Building(BASE, rules.roadmap)
        self._shown_shut: tuple[Blockage, ...] | None = None
        self.events: dict[str, EventStatus] = {}
        self._rules = rules
        self._schedule = Schedule(rules.recurring)
        self._pending: dict[str, None] = {}
        self._renew_at: dict[XY, float] = {}
        self._new_ids = (f"live{number}" for number in count(1))
        self._outbox: list[Message] = []
        self._notes: dict[str, str] = {}
        self._record: Callable[[EventStatus], None] = lambda event: None

    def resume(
        self, history: Iterable[EventStatus], record: Callable[[EventStatus], None], now: float
    ) -> None:
        """Goes on from a journal, and has each change recorded before anyone hears of it."""
        for event in history:
            self._enter(event, now)
        # The last change may have been recorded and never published.
        finished = [event for event in self.events.values() if event.id not in self._pending]
        self._outbox = [*finished[-_RECENT_EVENTS:], *self._unfinished()]
        self._record = record

    def resume_closures(
        self, saved: Iterable[Closure], save: Callable[[Sequence[Closure]], None], now: float
    ) -> None:
        """Call it after `resume`."""
        self.closures.resume(saved, save)
        self._announce_closures(now)

    def set_closure(self, closure: Closure, now: float) -> str:
        """Closes an area, or with no corners lifts a closure. Returns its id."""
        closure_id = self.closures.change(closure)
        self._announce_closures(now)
        return closure_id

    def _announce_closures(self, now: float) -> None:
        self._building.hear(self.closures.message, now)
        self._outbox.append(self.closures.message)

    def _share_blockages(self, now: float) -> None:
        blockages = self._building.blockages
        self._outbox += blockages.tick(now)
        if blockages.shut is not self._shown_shut:
            self._shown_shut = blockages.shut
            self._outbox.append(KnownBlockages(blockages.shut))

    def raise_event(
        self,
        event_id: str,
        position: XY,
        stay: float,
        now: float,
        priority: int = 0,
        deadline: float = 0.0,
    ) -> EventStatus:
        """Takes an event; an empty id gets a new one. `flush` returns what this has to send."""
        event_id = event_id or next(new for new in self._new_ids if self._place_of(new) is None)
        event = EventStatus(event_id, now, position, stay, priority=priority, deadline=deadline)
        check_event(event)
        if self._place_of(event_id) not in (None, position):
            raise InputError(f"the id '{event_id}' belongs to another event; choose a new one")
        return self._accept(event, now)

    def request(self, asked: Stimulus, now: float) -> EventStatus:
        """An operator's request. If invalid, or not saved, it is refused and not kept."""
        try:
            return self.raise_event(
                asked.id, asked.position, asked.stay, now, asked.priority, asked.deadline
            )
        except InputError as error:
            return refusal(asked.id, Refusal.INVALID.because(error), now)
        except FleetError as error:
            return refusal(asked.id, Refusal.NOT_SAVED.because(error), now)

    def report(self, event: EventStatus, now: float) -> EventStatus:
        """Takes a sensor's report, and returns the event that it is about."""
        known = self.events.get(event.id) or self._duplicate_of(event)
        return known or self._accept(event, now)

    def raise_recurring(self, now: float) -> None:
        for event in self._schedule.due(self.events, now):
            # One that the journal cannot take is tried again at the next call.
            with suppress(FleetError):
                self._accept(event, now)

    def keep_watches(self, request: WatchRequest, now: float) -> None:
        """Keeps a robot at each place by a series of stays, so that a tired one is relieved."""
        for event in self._unfinished():
            if is_a_watch(event) and event.position not in request.places:
                self.cancel(event.id, now)
                self._renew_at.pop(event.position, None)
        watched = {e.position for e in self._unfinished() if is_a_watch(e)}
        for place in request.places:
            if place not in watched and now >= self._renew_at.get(place, 0.0):
                names = (f"{WATCH}{number}" for number in count(len(self.events)))
                name = next(name for name in names if self._place_of(name) is None)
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
        return sent

    def _unfinished(self) -> list[EventStatus]:
        return [self.events[event_id] for event_id in self._pending]

    def _place_of(self, event_id: str) -> XY | None:
        known = self.events.get(event_id)
        return known.position if known else self._rules.expected.get(event_id)

    def _duplicate_of(self, event: EventStatus) -> EventStatus | None:
        """A known event near in place and time, which another sensor reported under its own id."""
        for other in islice(
            reversed(self.events.values()), _RECENT_EVENTS if event.reporter else 0
        ):
            near = math.dist(other.position, event.position) <= self._rules.merge_radius
            if near and abs(other.time - event.time) <= self._rules.merge_window:
                return other
        return None

    def _accept(self, event: EventStatus, now: float) -> EventStatus:
        if event.id not in self.events:
            if event.status is Status.PENDING and (
                reason := self._reason_to_refuse(event.position)
            ):
                event = advance(event, Step.REFUSE, reason=reason)
            self._record(event)
            self._enter(event, now)
        return self.events[event.id]

    def _reason_to_refuse(self, position: XY) -> str:
        if len(self._pending) >= MOST_PENDING:
            return Refusal.TOO_MANY.because(f"{MOST_PENDING:,} events are waiting")
        # The roadmap holds only ground that some robot starts on.
        is_reachable = np.isfinite(self._rules.roadmap.enter(np.array([position]))[1][0])
        if is_reachable:
            return ""
        if shapely.contains_xy(self._rules.keep_out, *position):
            return Refusal.UNREACHABLE.because("it is in a keep-out zone")
        return Refusal.UNREACHABLE.because("no way leads there on the map")

    def _enter(self, event: EventStatus, now: float) -> None:
        self.events[event.id] = event
        self._schedule.note(event)
        self._outbox.append(event)
        if event.status is Status.PENDING:
            self._pending[event.id] = None

    def _finish(self, event_id: str, now: float, step: Step, **outcome: Any) -> None:
        if (note := self._notes.pop(event_id, "")) and step is Step.VISIT:
            outcome["reason"] = note
        self._advance(event_id, step, **outcome)
        del self._pending[event_id]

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
            self.events[changed.id] = changed
            self._outbox.append(changed)


def refusal(event_id: str, reason: str, now: float) -> EventStatus:
    """The answer to a request that did not become an event."""
    return EventStatus(event_id, now, (0.0, 0.0), status=Status.REFUSED, reason=reason)


def is_a_watch(event: EventStatus) -> bool:
    return event.id.startswith(WATCH)


def check_event(event: EventStatus | Stimulus) -> None:
    if not all(map(math.isfinite, event.position)) or not 0 <= event.stay <= MOST_SECONDS:
        raise InputError("an event needs a finite position and a stay of 0 to 1e8 seconds")
    if not 0 <= event.deadline <= MOST_SECONDS:
        raise InputError("an event's deadline is the seconds that it may wait, or 0 for none")
    if abs(event.priority) > MOST_PRIORITY:
        raise InputError(f"an event's priority is from -{MOST_PRIORITY} to {MOST_PRIORITY}")
