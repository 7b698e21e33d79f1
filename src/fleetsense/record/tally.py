"""Keeps what a mission's summary needs."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from typing import Any

from fleetsense.core.health import Alarm, Health
from fleetsense.core.protocol import Message
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.dispatch.server.event_tracker import is_a_watch
from fleetsense.record.figures import Figures, Totals
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Scenario

NOT_RAISED, NOT_DETECTED = "not yet raised", "not detected"
_LONGEST_STEP, _SHORTEST_GAP = 0.5, 2.0
_SLACK = 1.0


class Tally:
    """The running totals of a mission."""

    def __init__(self, scenario: Scenario, totals: Totals | None = None) -> None:
        unheard = NOT_DETECTED if scenario.detects else NOT_RAISED
        self.events = {
            event.id: EventStatus(event.id, event.time, event.position, reason=unheard)
            for event in scenario.events
        }
        """By id. An earlier event whose id is used again stays under another key."""
        self.alarms: list[Alarm] = []
        """Those that changed a node's state."""
        self.states: dict[str, Health] = {}
        self.figures = Figures(scenario, totals)
        self.settled_until = -math.inf
        """An event from before this that is not among `events` has ended, and is counted."""
        self._ended_at: dict[str, float] = {}
        self._resumed_at = self._alarms_until = -math.inf
        self._step = math.inf

    def add(self, message: Message) -> None:
        if isinstance(message, GroundTruth):
            step = message.time - self.figures.totals.time
            if step > _SHORTEST_GAP and self._step < _LONGEST_STEP:
                self.figures.add_gap(message.time)
                step = 0.0
            self._step = step or (0.0 if message.time else math.inf)
            self.figures.add(message)
        elif isinstance(message, EventStatus):
            self._add_event(message)
        elif (
            isinstance(message, Alarm)
            and message.time > self._alarms_until
            and self.states.get(message.node, Health.ALIVE) is not message.state
        ):
            self.states[message.node] = message.state
            self.alarms.append(message)

    def resume(
        self, events: Iterable[EventStatus], alarms: Iterable[Alarm], rotated_at: float
    ) -> list[str]:
        """Takes up the tables. Returns the scenario's events that are new, but lie in the past."""
        planned, self.events = self.events, {}
        now = self._resumed_at = self.figures.totals.time
        self._step = 0.0
        for event in events:
            # What has not happened yet is up to the scenario, which may have been edited.
            if event.reason == NOT_RAISED and event.id in planned:
                event = planned[event.id]
            elif event.reason == NOT_RAISED or (event.reason == NOT_DETECTED and event.time > now):
                continue
            self._set_aside(event.id)
            self.events[event.id] = event
            if event.status is not Status.PENDING:
                self._ended_at[event.id] = now
        new = [event for event in planned.values() if event.id not in self.events]
        self.events |= {event.id: event for event in new if event.time >= now}
        for alarm in alarms:
            self.alarms.append(alarm)
            self.states[alarm.node] = alarm.state
        # The table's times are rounded.
        self._alarms_until = max([rotated_at, *(alarm.time + 0.05 for alarm in self.alarms)])
        return [event.id for event in new if self.settled_until <= event.time < now]

    def settle(self, until: float) -> tuple[list[EventStatus], list[Alarm]]:
        """Counts, forgets and returns the alarms, and the ended events from before that time."""
        self.settled_until = max(until, self.settled_until)
        keys = [
            key
            for key, event in self.events.items()
            if event.time < self.settled_until
            and (event.status is not Status.PENDING or event.reason == NOT_DETECTED)
            # It may have been raised later than the scenario says.
            and self._ended_at.get(key, -math.inf) < self.settled_until
        ]
        events, alarms, self.alarms = [self.events.pop(key) for key in keys], self.alarms, []
        self._ended_at = {key: at for key, at in self._ended_at.items() if key in self.events}
        self.figures.totals.add_events(events)
        self.figures.totals.add_alarms(alarms, self.figures.kills)
        return events, alarms

    def summary(self) -> dict[str, Any]:
        return self.figures.summary(self.events.values(), self.alarms)

    def _add_event(self, event: EventStatus) -> None:
        known, ended_at = self.events.get(event.id), self._ended_at.get(event.id, math.inf)
        if known is None:
            if event.time < self.settled_until:
                return
        elif event.time > ended_at + _SLACK and not is_a_watch(event):
            self._set_aside(event.id)
        elif self._is_old_news(event, known, ended_at):
            return
        else:
            # Under ROS an event reaches the dispatcher a moment after its time.
            known = replace(event, time=min(known.time, event.time))
        if event.status is Status.PENDING:
            self._ended_at.pop(event.id, None)
        else:
            self._ended_at.setdefault(event.id, max(self.figures.totals.time, event.time))
        self.events[event.id] = known if known and event.id in self.events else event

    def _is_old_news(self, event: EventStatus, known: EventStatus, ended_at: float) -> bool:
        """A recorder that starts again is sent the latest thousand changes once more."""
        if event.time > self._resumed_at or known.reason in (NOT_RAISED, NOT_DETECTED):
            return False
        return ended_at <= self._resumed_at or event.time < known.time - _SLACK

    def _set_aside(self, event_id: str) -> None:
        if event_id in self.events:
            key = next(k for n in count() if (k := f"{event_id}\0{n}") not in self.events)
            self.events[key] = self.events.pop(event_id)
            self._ended_at[key] = self._ended_at.pop(event_id, -math.inf)
