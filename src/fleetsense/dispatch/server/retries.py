"""When an event that robots have found blocked is tried again, and by which robot."""

import math
from dataclasses import dataclass, field

from fleetsense.core.backoff import pause_after
from fleetsense.dispatch.messages import EventStatus, Wait

_MOST_AT_ONCE = 5
"""How many robots may try one event in a row, before it has to wait."""
_REST = 3.0
"""Seconds after a failed try in which a robot is kept for events that are not blocked."""


@dataclass
class _Blocked:
    """What is known of one blocked event."""

    since: float
    next_try: float
    tried: set[str] = field(default_factory=set)


class Retries:
    """The blocked events of one dispatcher, and the time of each one's next try."""

    def __init__(self) -> None:
        self._blocked: dict[str, _Blocked] = {}
        self._failed_at: dict[str, float] = {}

    def __contains__(self, event_id: str) -> bool:
        return event_id in self._blocked

    @property
    def event_ids(self) -> list[str]:
        """The one that has been due longest comes first."""
        return sorted(self._blocked, key=lambda event_id: self._blocked[event_id].next_try)

    def recover(self, event: EventStatus, now: float) -> None:
        """Takes over from an earlier dispatcher, which left only the event's reason."""
        if event.reason.startswith(Wait.BLOCKED.value):
            self._blocked[event.id] = _Blocked(event.time, now)

    def put_off(self, event_id: str, now: float, robot: str = "") -> str:
        """Notes a failed try, or with no robot a known blockage. Returns the event's reason."""
        blocked = self._blocked.setdefault(event_id, _Blocked(now, now))
        pause = pause_after(now - blocked.since)
        blocked.next_try = now + pause
        if robot:
            blocked.tried.add(robot)
            self._failed_at[robot] = now
        return Wait.BLOCKED.because(f"{self.cause(event_id)}; next try within {pause:.0f} s")

    def cause(self, event_id: str) -> str:
        tried = ", ".join(sorted(self._blocked[event_id].tried))
        return f"{tried} could not get there" if tried else "robots have found the way shut"

    def is_due(self, event_id: str, now: float) -> bool:
        return now >= self._blocked[event_id].next_try

    def may_try_at_once(self, event_id: str, robot: str) -> bool:
        """A robot that has not tried may be on the other side of the obstacle."""
        tried = self._blocked[event_id].tried
        return robot not in tried and len(tried) < _MOST_AT_ONCE

    def is_rested(self, robot: str, now: float) -> bool:
        return now - self._failed_at.get(robot, -math.inf) >= _REST

    def hasten(self, now: float) -> None:
        """Some way has opened, so every blocked event is worth a try."""
        for blocked in self._blocked.values():
            blocked.next_try = min(blocked.next_try, now)

    def forget(self, event_id: str) -> None:
        self._blocked.pop(event_id, None)
