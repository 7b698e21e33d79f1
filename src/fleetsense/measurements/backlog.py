"""The readings that wait on a host until the base has stored them."""

from collections import Counter, deque
from collections.abc import Sequence
from itertools import islice, takewhile
from typing import NamedTuple, Protocol

from fleetsense.measurements.messages import Reading


class Entry(NamedTuple):
    """A waiting reading. Its session and number tell it from any other of its host."""

    session: int
    number: int
    reading: Reading


class Spool(Protocol):
    """Keeps a backlog across a restart of its host."""

    def begin(self) -> tuple[int, list[Entry]]:
        """A session that this host has never used, and what still waits, oldest first."""

    def change(self, added: Sequence[Entry], removed: Sequence[Entry]) -> None: ...


class MemorySpool:
    """The simulator's stand-in for a host's disk."""

    def __init__(self) -> None:
        self._sessions = 0
        self._entries: dict[Entry, None] = {}

    def begin(self) -> tuple[int, list[Entry]]:
        self._sessions += 1
        return self._sessions, list(self._entries)

    def change(self, added: Sequence[Entry], removed: Sequence[Entry]) -> None:
        self._entries.update(dict.fromkeys(added))
        for entry in removed:
            self._entries.pop(entry, None)


class Backlog:
    """A queue that is sent from its oldest end, so that one number acknowledges all before it."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._session, waiting = spool.begin()
        self._entries = deque(waiting)
        self._number = 0
        self._counts = Counter(entry.reading.quantity for entry in waiting)
        self._added: list[Entry] = []
        self._removed: list[Entry] = []

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, reading: Reading, room: int) -> bool:
        """`room` is for its quantity. Returns whether older readings had to be thinned."""
        self._number += 1
        self._entries.append(Entry(self._session, self._number, reading))
        self._added.append(self._entries[-1])
        self._counts[reading.quantity] += 1
        if is_full := self._counts[reading.quantity] > room:
            self._thin(reading.quantity)
        return is_full

    def oldest(self, count: int) -> list[Entry]:
        """They are all of one session."""
        session = self._entries[0].session
        return list(takewhile(lambda e: e.session == session, islice(self._entries, count)))

    def acknowledge(self, session: int, number: int) -> bool:
        """Whether this was news."""
        entries, before = self._entries, len(self._entries)
        while entries and entries[0].session == session and entries[0].number <= number:
            self._forget(entries.popleft())
        return len(entries) < before

    def save(self) -> None:
        if self._added or self._removed:
            self._spool.change(self._added, self._removed)
            self._added, self._removed = [], []

    def _thin(self, quantity: str) -> None:
        """Drops an eighth: older ones, where they lie closest in time.

        Dropping every second one again and again would leave nothing of an outage's start.
        """
        own = [entry for entry in self._entries if entry.reading.quantity == quantity]
        times = [entry.reading.time for entry in own]
        droppable = range(1, len(own) * 3 // 4, 2)
        closest = sorted(droppable, key=lambda index: times[index + 1] - times[index - 1])
        dropped = {own[index][:2]: own[index] for index in closest[: len(own) // 8]}
        for entry in dropped.values():
            self._forget(entry)
        self._entries = deque(entry for entry in self._entries if entry[:2] not in dropped)

    def _forget(self, entry: Entry) -> None:
        self._counts[entry.reading.quantity] -= 1
        self._removed.append(entry)
