"""The dispatcher's events on disk, so that a restart loses none and repeats none."""

import sqlite3
from collections.abc import Callable
from pathlib import Path

from fleetsense.core.errors import FleetError
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.record.database import Layout, open_database, unusable

VERSION = 1
_COLUMNS = (
    "id TEXT PRIMARY KEY, time REAL, x REAL, y REAL, stay REAL, status TEXT, robot TEXT, "
    "served_at REAL, reason TEXT, priority INTEGER, deadline REAL, reporter TEXT"
)
_LAYOUT = Layout(
    name="journal",
    holder="dispatcher",
    application_id=int.from_bytes(b"FSjl", "big"),
    version=VERSION,
    tables=f"CREATE TABLE IF NOT EXISTS events ({_COLUMNS});",
)
_SAVE = (
    "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET "
    "status = excluded.status, robot = excluded.robot, served_at = excluded.served_at, "
    "reason = excluded.reason, deadline = excluded.deadline"
)


class Journal:
    """One dispatcher holds the file at a time. Without a path the journal is kept in memory."""

    def __init__(
        self, path: Path | None, warn: Callable[[str], object] = lambda text: None
    ) -> None:
        self._path, self._warn = path, warn
        self._unsaved: dict[str, EventStatus] = {}
        self._database = open_database(path, _LAYOUT)
        try:
            self._known = {event.id for event in self.events()}
        except (ValueError, sqlite3.Error) as error:
            self.close()
            raise unusable(path, _LAYOUT, error) from error

    def events(self) -> list[EventStatus]:
        cursor = self._database.cursor()
        cursor.row_factory = sqlite3.Row
        return list(map(_event_in, cursor.execute("SELECT * FROM events ORDER BY rowid")))

    def save(self, event: EventStatus) -> None:
        """Raises `FleetError` if a new event cannot be saved. A change is tried again later."""
        self._unsaved[event.id] = event
        try:
            with self._database:
                self._database.executemany(_SAVE, map(_row, self._unsaved.values()))
        except sqlite3.Error as error:
            problem = f"the journal {self._path} cannot be written ({error})"
            if event.id not in self._known:
                del self._unsaved[event.id]
                raise FleetError(problem) from error
            self._warn(problem)
        else:
            self._known.add(event.id)
            self._unsaved.clear()

    def close(self) -> None:
        self._database.close()


def _row(event: EventStatus) -> tuple[object, ...]:
    outcome = event.status.value, event.robot, event.served_at, event.reason
    urgency = event.priority, event.deadline
    return event.id, event.time, *event.position, event.stay, *outcome, *urgency, event.reporter


def _event_in(row: sqlite3.Row) -> EventStatus:
    return EventStatus(
        id=row["id"],
        time=row["time"],
        position=(row["x"], row["y"]),
        stay=row["stay"],
        status=Status(row["status"]),
        robot=row["robot"],
        served_at=row["served_at"],
        reason=row["reason"],
        priority=row["priority"],
        deadline=row["deadline"],
        reporter=row["reporter"],
    )
