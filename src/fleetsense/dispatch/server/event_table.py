"""The events that a dispatcher holds in memory. Those that ended long ago are only on disk."""

import re
from collections.abc import Callable, Collection
from itertools import islice
from typing import Protocol

from fleetsense.dispatch.messages import EventStatus, Status

LIVE, WATCH = "live", "watch#"
RECENT_EVENTS = 500
"""How many ended events always stay in memory."""
_BATCH = 100
_NUMBERED = re.compile(rf"({LIVE}|{WATCH})(\d{{1,18}})", re.ASCII)


class Archive(Protocol):
    """Where ended events can still be found. `record.journal` keeps one on disk."""

    def find(self, event_id: str) -> EventStatus | None:
        """Raises `FleetError` if it cannot be read."""

    def put_away(self, event_ids: Collection[str], now: float) -> None:
        """Leaves these out of what a restart reads."""

    def prune(self, before: float) -> None:
        """Removes the events that were put away before this time."""


class EventTable:
    """Every pending event, the latest that have ended, and the last of each numbered series."""

    def __init__(self, keep: float) -> None:
        """An event stays in the archive for `keep` seconds."""
        self.events: dict[str, EventStatus] = {}
        self.archive: Archive | None = None
        self._keep = keep
        self._ended: dict[str, None] = {}
        self._last: dict[str, tuple[int, str]] = {}

    def find(self, event_id: str) -> EventStatus | None:
        if event_id in self.events or self.archive is None:
            return self.events.get(event_id)
        return self.archive.find(event_id)

    def put(self, event: EventStatus) -> None:
        self.events[event.id] = event
        if event.status is not Status.PENDING:
            self._ended[event.id] = None
        if numbered := _NUMBERED.fullmatch(event.id):
            last = int(numbered[2]), event.id
            self._last[numbered[1]] = max(self._last.get(numbered[1], last), last)

    def drop(self, event_id: str) -> None:
        del self.events[event_id]
        self._ended.pop(event_id, None)

    def last_number(self, series: str) -> int:
        return self._last.get(series, (-1, ""))[0]

    def trim(self, needed: Callable[[], set[str]], now: float) -> list[str]:
        """Returns the ids that have left. It waits for a batch, which shares one write."""
        if len(self._ended) < RECENT_EVENTS + _BATCH:
            return []
        kept = needed() | {event_id for _, event_id in self._last.values()}
        oldest = list(islice(self._ended, len(self._ended) - RECENT_EVENTS))
        gone = [event_id for event_id in oldest if event_id not in kept]
        for event_id in gone:
            self.drop(event_id)
        if gone and self.archive is not None:
            self.archive.put_away(gone, now)
            self.archive.prune(now - self._keep)
        return gone
