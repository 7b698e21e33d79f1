"""The base's side of captures: it knows what each event wants, and keeps what comes back."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count

from fleetsense.captures.messages import (
    LONGEST_DETAIL,
    Capture,
    CaptureOrder,
    CapturePart,
    CaptureQuery,
    CaptureReceipt,
    CaptureState,
)
from fleetsense.captures.store import CaptureStore
from fleetsense.captures.transfer import Assembly, is_well_formed
from fleetsense.captures.wishes import Wishes, check_names
from fleetsense.core.errors import InputError
from fleetsense.core.membership import Membership
from fleetsense.core.protocol import BASE, Message, Protocol, Serial
from fleetsense.dispatch.messages import CAPTURE_FAILED, EventNote, EventStatus, Status
from fleetsense.measurements.messages import Alert

# Seconds.
_RECEIPT_DELAY = 0.1
"""One receipt answers a whole window of parts."""
_OVERDUE_AFTER = 120.0
_CHECK_PERIOD = 5.0
_CLOCKS_DIFFER_BY = 5.0
_MOST_ENDED = 1_000
_HAS_NOT_COME = "it has not come from"


class Collector(Protocol):
    """Stores each capture before it tells the robot so, and has failures noted in the event."""

    listens = (EventStatus, Alert, CaptureQuery, CapturePart, Membership)
    sends = (Capture, EventNote, CaptureOrder, CaptureReceipt)

    def __init__(self, wishes: Wishes, robots: Iterable[str], store: CaptureStore) -> None:
        self._wishes, self._robots, self._store = wishes, set(robots), store
        self._events: dict[str, EventStatus] = {}
        self._awaited: dict[str, float] = {}
        """The served events that lack a capture, each with the time since which none has moved."""
        self._ended: dict[str, None] = {}
        self._overdue: set[str] = set()
        self._told: dict[str, dict[str, Capture]] = {}
        self._assemblies: dict[str, Assembly] = {}
        self._owed: dict[tuple[str, int], Assembly | None] = {}
        self._serial = Serial()

    def request(self, event_id: str, names: Iterable[str]) -> str:
        """Returns the id, by which the event is then raised. An empty one gets a new one."""
        names = check_names(names, self._wishes.specs)
        known = self._events.get(event_id)
        if known and known.status is not Status.PENDING and names != self._store.asked(event_id):
            raise InputError(f"event {event_id} is already {known.status.value}; choose a new id")
        event_id = event_id or next(new for new in self._new_ids() if new not in self._events)
        self._store.ask(event_id, names)
        return event_id

    def receive(self, message: Message, now: float) -> list[Message]:
        """Raises `FleetError` if the store fails. The robot then sends its capture again."""
        if isinstance(message, EventStatus) and self._wishes.applies_to(message.id):
            return self._on_event(message, now)
        if isinstance(message, Alert) and message.captures != self._store.asked(message.event_id):
            self._store.ask(message.event_id, message.captures)
        if isinstance(message, Membership):
            self._robots = set(message.admitted)
            joined = {m.name: m.profile.sensors for m in message.members if not m.listed}
            self._wishes = replace(self._wishes, joined=joined)
        if isinstance(message, CaptureQuery) and message.robot in self._robots:
            names, sequence = self._names(message.event_id), self._serial.next(now)
            return [CaptureOrder(BASE, message.robot, sequence, message.event_id, names)]
        if isinstance(message, CapturePart) and message.robot in self._robots:
            return self._on_part(message, now) if is_well_formed(message) else []
        return []

    def wake(self, now: float) -> list[Message]:
        owed, self._owed = self._owed, {}
        sent: list[Message] = [
            CaptureReceipt(
                BASE, robot, self._serial.next(now), number, assembly.missing if assembly else ()
            )
            for (robot, number), assembly in owed.items()
        ]
        self.next_wake = now + _CHECK_PERIOD if self._awaited else math.inf
        for event_id, since in list(self._awaited.items()):
            if now - since >= _OVERDUE_AFTER:
                del self._awaited[event_id]
                self._overdue.add(event_id)
                sent += self._news(event_id)
        return sent

    def leap(self, seconds: float) -> None:
        self._awaited = {event_id: since + seconds for event_id, since in self._awaited.items()}

    def _on_event(self, event: EventStatus, now: float) -> list[Message]:
        before, self._events[event.id] = self._events.get(event.id), event
        if event.status is Status.PENDING:
            self._ended.pop(event.id, None)
        else:
            self._note_an_ending(event.id)
        if event.status is not Status.SERVED or (before and before.status is Status.SERVED):
            return []
        # One that is served when first seen is from the journal, perhaps from before any capture.
        if _HAS_NOT_COME in event.reason:
            self._overdue.add(event.id)
        elif before is not None:
            self._awaited[event.id] = now
            self.next_wake = min(self.next_wake, now + _CHECK_PERIOD)
        return self._news(event.id)

    def _on_part(self, part: CapturePart, now: float) -> list[Message]:
        for event in map(self._events.__getitem__, self._awaited):
            # It may wait behind this one.
            if event.robot == part.robot and part.capture.time <= event.served_at:
                self._awaited[event.id] = now
        self.next_wake = min(self.next_wake, now + _RECEIPT_DELAY)
        header = replace(part.capture, robot=part.robot)
        if self._store.has(header):
            self._owed[part.robot, part.number] = None
            return []
        assembly = self._assemblies.get(part.robot)
        if assembly is None or not assembly.takes(part):
            assembly = Assembly(part)
        # A small capture may overtake a large one, which then goes on where it was.
        if part.count > 1:
            self._assemblies[part.robot] = assembly
        assembly.add(part)
        if (capture := assembly.capture) is None:
            self._owed[part.robot, part.number] = assembly
            return []
        self._owed.pop((part.robot, part.number), None)
        self._store.add(replace(capture, robot=part.robot, detail=capture.detail[:LONGEST_DETAIL]))
        self._owed[part.robot, part.number] = None
        return self._news(capture.event_id)

    def _news(self, event_id: str) -> list[Message]:
        """Each of the event's captures that has changed, and the note of its failures."""
        captures = self._captures(event_id)
        if all(capture.state is not CaptureState.AWAITED for capture in captures.values()):
            self._awaited.pop(event_id, None)
        before, self._told[event_id] = self._told.get(event_id, {}), captures
        if event_id not in self._events:
            self._note_an_ending(event_id)
        news: list[Message] = [
            self._store.with_data(capture)
            for name, capture in captures.items()
            if before.get(name) != capture
        ]
        note, event = _note(captures.values()), self._events.get(event_id)
        noted = event.reason if event and event.status is Status.SERVED else _note(before.values())
        is_new = note != noted or note != _note(before.values())
        return [*news, EventNote(event_id, note)] if is_new else news

    def _captures(self, event_id: str) -> dict[str, Capture]:
        """With no data. Of several by one name the latest counts, but a failure hides none."""
        captures: dict[str, Capture] = {}
        event = self._events.get(event_id)
        if event and (event_id in self._awaited or event_id in self._overdue):
            lacking = Capture(event_id, "", robot=event.robot, time=event.served_at)
            if event_id in self._overdue:
                why = f"{_HAS_NOT_COME} {event.robot}"
                lacking = replace(lacking, state=CaptureState.FAILED, detail=why)
            names = *self._names(event_id), *self._wishes.measured_by(event.robot)
            captures = {n: replace(lacking, name=n, position=event.position) for n in names}
        # An id can be used again by a dispatcher that keeps no journal.
        since = event.time - _CLOCKS_DIFFER_BY if event else -math.inf
        stored = [capture for capture in self._store.headers(event_id) if capture.time >= since]
        stored.sort(key=lambda capture: (capture.state is CaptureState.TAKEN, capture.time))
        return captures | {capture.name: capture for capture in stored}

    def _names(self, event_id: str) -> tuple[str, ...]:
        return self._wishes.for_event(event_id, self._store.asked(event_id))

    def _new_ids(self) -> Iterator[str]:
        names = (f"visit{number}" for number in count(self._store.count_asked() + 1))
        return (n for n in names if not self._store.asked(n) and n not in self._wishes.written)

    def _note_an_ending(self, event_id: str) -> None:
        """Only the latest are remembered. A late capture of an older one is still stored."""
        self._ended[event_id] = None
        if len(self._ended) > _MOST_ENDED:
            self._forget(next(iter(self._ended)))

    def _forget(self, event_id: str) -> None:
        self._overdue.discard(event_id)
        for table in (self._events, self._ended, self._awaited, self._told):
            table.pop(event_id, None)


def _note(captures: Iterable[Capture]) -> str:
    failed = [f"{c.name}: {c.detail}" for c in captures if c.state is CaptureState.FAILED]
    return f"{CAPTURE_FAILED}: {'; '.join(failed)}" if failed else ""
