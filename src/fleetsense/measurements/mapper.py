"""The base's part in measuring: it stores readings, keeps each map current, and raises alerts."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Protocol as Interface

from fleetsense.core.errors import FleetError
from fleetsense.core.membership import Membership, MemberState
from fleetsense.core.protocol import BASE, TIME_SLACK, Message, Protocol, Serial, next_multiple
from fleetsense.dispatch.messages import Refusal
from fleetsense.field import Field, Roadmap
from fleetsense.mapping import LiveMap
from fleetsense.measurements.messages import (
    RECENT_ALERTS,
    Alert,
    EventRequest,
    QuantityMap,
    Reading,
    ReadingAck,
    ReadingBatch,
    Readings,
)
from fleetsense.measurements.quantity_state import QuantityState
from fleetsense.measurements.settings import Quantity

MAP_PERIOD = 5.0
_REVIEW_PERIOD = 1.0
_GATHER_FOR = 0.05
"""Seconds. The batches that come within this share one write to the disk."""
_REQUEST_PERIOD = 2.0
_MOST_RECALLED = 100_000


class Store(Interface):
    """Keeps readings and alerts across a restart. A write that fails raises `FleetError`."""

    def add(self, batches: Sequence[ReadingBatch]) -> list[Reading]:
        """Saves all or nothing, and returns the readings that were new."""

    def latest(self, count: int) -> Iterable[list[Reading]]:
        """In pages, oldest first."""

    def save_alert(self, alert: Alert) -> None: ...

    def alerts(self) -> list[Alert]: ...

    def unrequested(self) -> list[Alert]:
        """The alerts whose events the dispatcher has not yet taken, as they were first saved."""

    def mark_requested(self, event_id: str) -> None: ...


class Mapper(Protocol):
    """Nothing is acknowledged or published until it is stored.

    It asks for an alert's event with an `EventRequest`, again and again until `answer` is called.
    """

    listens = (ReadingBatch, Membership)
    sends = (ReadingAck, Readings, QuantityMap, Alert, EventRequest)

    def __init__(
        self,
        quantities: Mapping[str, Quantity],
        field: Field,
        roadmap: Roadmap,
        store: Store,
        needs_of: Callable[[Alert], tuple[str, ...]] = lambda alert: (),
    ) -> None:
        """`needs_of` gives the sensors that an alert's event asks for."""
        self._needs_of = needs_of
        self._write_problem = self._damage = ""
        self._quantities, self._store = quantities, store
        self._states = {name: QuantityState(q, field, roadmap) for name, q in quantities.items()}
        self._gathered: dict[str, ReadingBatch] = {}
        self._serial = Serial()
        self._review_at = self._map_at = self._request_at = 0.0
        self._ids: deque[str] = deque(maxlen=RECENT_ALERTS)
        self._unsaved: list[Alert] = []
        self._requests: dict[str, EventRequest] = {}
        self._has_resumed = False
        self._roster: Membership | None = None

    @property
    def problem(self) -> str:
        """What is wrong with the store, if anything is."""
        return self._write_problem or self._damage

    @property
    def maps(self) -> dict[str, LiveMap]:
        return {name: state.map for name, state in self._states.items()}

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Membership):
            self._roster = message
        elif (
            isinstance(message, ReadingBatch)
            and 0 < len(message.numbers) == len(message.readings)
            and not self._is_a_stranger(message.robot)
        ):
            self._gathered[message.robot] = message
            self.next_wake = min(self.next_wake, now + _GATHER_FOR)
        return []

    def _has_left(self, host: str) -> bool:
        member = self._roster.get(host) if self._roster else None
        return member.state is MemberState.RETIRED if member else self._is_a_stranger(host)

    def _is_a_stranger(self, host: str) -> bool:
        """Its readings stay in its spool until it is admitted."""
        if self._roster is None or host in self._roster.admitted:
            return False
        return not any(host in quantity.measured_by for quantity in self._quantities.values())

    def answer(self, event_id: str, reason: str) -> None:
        """Takes the dispatcher's answer to a request, with its reason if it refused."""
        if event_id in self._requests and not reason.startswith(Refusal.NOT_SAVED.value):
            try:
                self._store.mark_requested(event_id)
            except FleetError as error:
                self._write_problem = str(error)
            else:
                del self._requests[event_id]

    def wake(self, now: float) -> list[Message]:
        sent: list[Message] = [] if self._has_resumed else self._resume(now)
        sent += self._store_gathered(now)
        if now + TIME_SLACK >= self._review_at:
            self._review_at = next_multiple(now, _REVIEW_PERIOD)
            sent += self._review(now)
        if now + TIME_SLACK >= self._request_at and self._requests:
            self._request_at = now + _REQUEST_PERIOD
            sent += self._requests.values()
        if now + TIME_SLACK >= self._map_at:
            self._map_at = next_multiple(now, MAP_PERIOD)
            sent += filter(None, (state.current_map(now) for state in self._states.values()))
            for state in self._states.values():
                state.release(self._has_left, now)
        self.next_wake = self._review_at
        return sent

    def _resume(self, now: float) -> list[Message]:
        self._has_resumed, active = True, list[Message]()
        try:
            active += self._resume_alerts(now)
            self._recall_readings(now)
        except FleetError as error:
            # New readings may still be stored, and they must still be able to raise an alert.
            self._damage = str(error)
        return active

    def _resume_alerts(self, now: float) -> list[Alert]:
        active = []
        for alert in self._store.alerts():
            self._ids.append(alert.event_id)
            state = self._states.get(alert.quantity)
            if state is not None and state.resume(alert, now) and alert.active:
                active.append(alert)
        for alert in self._store.unrequested():
            self._request(alert)
        return active

    def _recall_readings(self, now: float) -> None:
        newest = max((r.time for page in self._store.latest(1) for r in page), default=math.inf)
        for page in self._store.latest(_MOST_RECALLED):
            for name, state in self._states.items():
                state.recall([each for each in page if each.quantity == name], newest, now)

    def _store_gathered(self, now: float) -> list[Message]:
        batches, self._gathered = list(self._gathered.values()), {}
        if not batches:
            return []
        try:
            new = self._store.add(batches)
        except FleetError as error:
            # With no acknowledgement, the hosts keep their readings.
            self._write_problem = str(error)
            return []
        self._write_problem = ""
        for name, state in self._states.items():
            state.add([reading for reading in new if reading.quantity == name], now)
        acks = [
            ReadingAck(BASE, batch.robot, self._serial.next(now), batch.session, batch.numbers[-1])
            for batch in batches
        ]
        return [*acks, Readings(tuple(new))] if new else [*acks]

    def _review(self, now: float) -> list[Message]:
        for state in self._states.values():
            self._unsaved += state.review(now, self._name)
        saved: list[Message] = []
        try:
            while self._unsaved:
                self._store.save_alert(self._unsaved[0])
                saved.append(self._unsaved.pop(0))
            for alert in self._store.unrequested() if saved else ():
                self._request(alert)
        except FleetError as error:
            self._write_problem = str(error)
        return saved

    def _name(self, alert: Alert) -> str:
        """The id says what was measured and when, wherever the event is shown."""
        name = plain = f"{alert.quantity}={alert.value:.3g}@{alert.time:.0f}"
        number = 1
        while name in self._ids:
            number += 1
            name = f"{plain}-{number}"
        self._ids.append(name)
        return name

    def _request(self, alert: Alert) -> None:
        quantity = self._quantities.get(alert.quantity)
        if quantity and (rule := quantity.alert) and alert.event_id not in self._requests:
            request = EventRequest(
                alert.event_id,
                alert.position,
                rule.stay,
                rule.priority,
                needs=self._needs_of(alert),
            )
            self._requests[alert.event_id], self._request_at = request, 0.0
