"""Keeps what a mission's summary needs."""

from dataclasses import replace
from typing import Any

from fleetsense.core.health import Alarm, Health
from fleetsense.core.protocol import Message
from fleetsense.dispatch.messages import EventStatus
from fleetsense.dispatch.server.event_tracker import is_a_watch
from fleetsense.record.figures import Figures
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Scenario


class Tally:
    """The running totals of a mission."""

    def __init__(self, scenario: Scenario) -> None:
        unheard = "not detected" if scenario.detects else "not yet raised"
        self.events = {
            event.id: EventStatus(event.id, event.time, event.position, reason=unheard)
            for event in scenario.events
        }
        self.alarms: list[Alarm] = []
        """Those that changed a node's state."""
        self._states: dict[str, Health] = {}
        self._figures = Figures(scenario)

    def add(self, message: Message) -> None:
        if isinstance(message, GroundTruth):
            self._figures.add(message)
        elif isinstance(message, EventStatus):
            planned = self.events.get(message.id, message)
            # Under ROS an event reaches the dispatcher a moment after its time.
            self.events[message.id] = replace(message, time=min(planned.time, message.time))
        elif (
            isinstance(message, Alarm)
            and self._states.get(message.node, Health.ALIVE) is not message.state
        ):
            self._states[message.node] = message.state
            self.alarms.append(message)

    def summary(self) -> dict[str, Any]:
        events = [event for event in self.events.values() if not is_a_watch(event)]
        return self._figures.summary(events, self.alarms)
