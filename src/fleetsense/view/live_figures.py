"""Counts and keeps what the dashboard gives to Prometheus."""

import time
from bisect import bisect_left
from collections import Counter

from fleetsense.core.health import Alarm, FleetHealth, Health
from fleetsense.core.membership import Member, Membership
from fleetsense.core.protocol import Message
from fleetsense.core.state import Activity, FleetStop, RobotState
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.dispatch.server.event_tracker import is_a_watch
from fleetsense.measurements.messages import Alert, Reading, Readings
from fleetsense.monitor.watchdog.messages import BaseHealth
from fleetsense.view.recent_events import RecentEvents

RESPONSE_BOUNDS = (5, 10, 20, 30, 45, 60, 90, 120, 180, 300, 600, 1800, 3600)
_MOST_REMEMBERED = 2000


class LiveFigures:
    """Counters begin at zero when it starts: the latched history is not counted again."""

    def __init__(self, started: float) -> None:
        self.events = RecentEvents(_MOST_REMEMBERED)
        self.endings = Counter[Status]()
        self.responses = [0] * (len(RESPONSE_BOUNDS) + 1)
        self.response_sum = 0.0
        self.health: FleetHealth | None = None
        self.base: BaseHealth | None = None
        self.members: dict[str, Member] = {}
        self.activities: dict[str, Activity] = {}
        self.failures = Counter[str]()
        self.readings = Counter[tuple[str, str]]()
        self.latest: dict[tuple[str, str], Reading] = {}
        self.alerts: dict[str, Alert] = {}
        self.stopped = False
        self._started = started
        self._heard_at = dict.fromkeys((FleetHealth, BaseHealth), time.monotonic())

    def age_of(self, kind: type[FleetHealth | BaseHealth]) -> float:
        """Real seconds since the latest of this kind, or else since the start."""
        return time.monotonic() - self._heard_at[kind]

    def see_robot(self, name: str, state: RobotState) -> None:
        self.activities[name] = state.activity

    def see(self, message: Message) -> None:
        if isinstance(message, EventStatus):
            if not is_a_watch(message) and self.events.see(message):
                self._count(message)
        elif isinstance(message, FleetHealth):
            self.health, self._heard_at[FleetHealth] = message, time.monotonic()
        elif isinstance(message, BaseHealth):
            self.base, self._heard_at[BaseHealth] = message, time.monotonic()
        elif isinstance(message, Membership):
            self.members = message.by_name
        elif isinstance(message, FleetStop):
            self.stopped = message.stopped
        elif isinstance(message, Alarm):
            if message.state is Health.FAILED and message.time >= self._started:
                self.failures[message.node] += 1
        elif isinstance(message, Readings):
            for reading in message.readings:
                key = reading.robot, reading.quantity
                self.readings[key] += 1
                if reading.time >= self.latest.get(key, reading).time:
                    self.latest[key] = reading
        elif isinstance(message, Alert):
            self.alerts.pop(message.event_id, None)
            if message.active:
                self.alerts[message.event_id] = message
                if len(self.alerts) > _MOST_REMEMBERED:
                    del self.alerts[next(iter(self.alerts))]

    def _count(self, event: EventStatus) -> None:
        if max(event.time, event.served_at) < self._started:
            return
        self.endings[event.status] += 1
        if event.status is Status.SERVED:
            response = max(0.0, event.served_at - event.time)
            self.responses[bisect_left(RESPONSE_BOUNDS, response)] += 1
            self.response_sum += response
