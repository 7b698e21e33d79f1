"""Raises a scenario's events at their times, for the `mission` node."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from fleetsense_ros.srv import RaiseEvent

from fleetsense.core.names import namespace_of
from fleetsense.core.protocol import TIME_SLACK
from fleetsense.dispatch.messages import Stimulus
from fleetsense.record.tally import NOT_RAISED, Tally
from fleetsense.ros.conversions import ros_type, to_ros
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.requests import event_request
from fleetsense.ros.topics import RAISE_EVENT, TOPICS
from fleetsense.scenario import Event
from fleetsense.scenario.events import endless_events

_RETRY_PERIOD, _LONGEST_STEP = 2.0, 5.0
_REQUESTS_AT_ONCE = 8
"""Below the depth of a service's queue, which drops what overflows."""
_SECONDS_TO_LISTEN = 3.0
"""After a restart, for the dispatcher to say which events it has already."""


class EventPlayer:
    """After a restart it raises, late, the written events that the dispatcher has not had."""

    def __init__(self, node: FleetNode, tally: Tally, resumed_at: float | None) -> None:
        self._node, self._tally, self._resumed_at = node, tally, resumed_at
        self._scenario = scenario = node.scenario
        self._time = self._drawn_from = resumed_at or 0.0
        """Random events that fall into a gap are left out."""
        self._silent_until: float | None = None if resumed_at is not None else 0.0
        self._upcoming: Iterator[Event] | None = None
        self._next: Event | None = None
        self._unanswered: dict[Event, tuple[Any, float]] = {}
        self._client: Any = node.create_client(RaiseEvent, RAISE_EVENT)
        stimuli = TOPICS[Stimulus]
        self._sensors = {
            name: node.create_publisher(
                ros_type(Stimulus), f"/{namespace_of(name)}/{stimuli.name}", stimuli.qos
            )
            for name in (scenario.sensor_places if scenario.detects else ())
        }

    def advance(self, time: float) -> None:
        if time - self._time > _LONGEST_STEP:
            self._drawn_from = time
        self._time = time
        if self._silent_until is None and self._client.service_is_ready():
            self._silent_until = time + _SECONDS_TO_LISTEN
        if self._silent_until is None or time < self._silent_until:
            return
        if self._upcoming is None:
            written = filter(self._is_to_come, self._scenario.events)
            drawn = self._drawn()
            self._upcoming = heapq.merge(written, drawn, key=lambda event: event.time)
            self._next = next(self._upcoming, None)
        for event, (answer, asked_at) in list(self._unanswered.items()):
            if time - asked_at > _RETRY_PERIOD:
                self._client.remove_pending_request(answer)
                self._request(event)
        while (event_due := self._next) and len(self._unanswered) < _REQUESTS_AT_ONCE:
            if event_due.time > time + TIME_SLACK:
                break
            self._next = next(self._upcoming, None)
            (self._stimulate if self._sensors else self._request)(event_due)

    def _drawn(self) -> Iterator[Event]:
        start = self._drawn_from
        for event in endless_events(self._scenario, start):
            if self._drawn_from != start:
                yield from self._drawn()
                return
            if event.id not in self._tally.events:
                yield event

    def _is_to_come(self, event: Event) -> bool:
        if self._resumed_at is None or event.time >= self._scenario.duration:
            return event.time < self._scenario.duration
        known = self._tally.events.get(event.id)
        if self._sensors:
            # Nothing tells an event that no sensor noticed from one that was never played.
            return known is not None and event.time > self._resumed_at and not known.reporter
        return known is not None and known.reason == NOT_RAISED

    def _stimulate(self, event: Event) -> None:
        for name in self._scenario.sensors_that_detect(event):
            self._sensors[name].publish(to_ros(event.stimulus))

    def _request(self, event: Event) -> None:
        request = event_request(replace(event.stimulus, deadline=event.time_left(self._time)))
        answer = self._client.call_async(request)
        self._unanswered[event] = answer, self._time
        answer.add_done_callback(partial(self._on_answer, event))

    def _on_answer(self, event: Event, answer: Any) -> None:
        self._unanswered.pop(event, None)
        if not answer.result().accepted:
            self._node.get_logger().warning(
                f"Event {event.id} was refused: {answer.result().reason}"
            )
        self.advance(self._time)
