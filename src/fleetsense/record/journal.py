"""The dispatcher's events on disk, so that a restart loses none and repeats none."""

import sqlite3
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from fleetsense.core.errors import FleetError
from fleetsense.core.profile import sensor_names
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.record.database import Layout, open_database

VERSION = 2
_COLUMNS = (
    "id TEXT PRIMARY KEY, time REAL, x REAL, y REAL, stay REAL, status TEXT, robot TEXT, "
    "served_at REAL, reason TEXT, priority INTEGER, deadline REAL, reporter TEXT, "
    "needs TEXT DEFAULT '', put_away_at REAL"
)
_FROM_VERSION_1 = """
    ALTER TABLE events ADD COLUMN needs TEXT DEFAULT '';
    ALTER TABLE events ADD COLUMN put_away_at REAL;
"""
_CURRENT = "put_away_at IS NULL"
_LAYOUT = Layout(
    name="journal",
    holder="dispatcher",
    application_id=int.from_bytes(b"FSjl", "big"),
    version=VERSION,
    tables=f"""
    CREATE TABLE IF NOT EXISTS events ({_COLUMNS});
    CREATE INDEX IF NOT EXISTS by_age ON events (put_away_at);
    """,
    upgrades={1: _FROM_VERSION_1},
    check=lambda database: _read(database, _CURRENT),
)
_SAVE = (
    "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL) "
    "ON CONFLICT (id) DO UPDATE SET time = excluded.time, "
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
        self._known = {event.id for event in self.current()}

    def events(self) -> list[EventStatus]:
        """All that have not been pruned."""
        return self._select("true")

    def current(self) -> list[EventStatus]:
        """All that a dispatcher needs to go on: those that have not been put away."""
        return self._select(_CURRENT)

    def find(self, event_id: str) -> EventStatus | None:
        return self._unsaved.get(event_id) or next(iter(self._select("id = ?", event_id)), None)

    def save(self, event: EventStatus) -> None:
        """Raises `FleetError` if a new event cannot be saved. A change is tried again later."""
        self._unsaved[event.id] = event
        if problem := self._write(_SAVE, map(_row, self._unsaved.values())):
            if event.id not in self._known:
                del self._unsaved[event.id]
                raise FleetError(problem)
            self._warn(problem)
        else:
            self._known.add(event.id)
            self._unsaved.clear()

    def put_away(self, event_ids: Collection[str], now: float) -> None:
        """If it fails, the next dispatcher puts them away."""
        self._known.difference_update(event_ids)
        rows = ((now, event_id) for event_id in event_ids if event_id not in self._unsaved)
        if problem := self._write("UPDATE events SET put_away_at = ? WHERE id = ?", rows):
            self._warn(problem)

    def prune(self, before: float) -> None:
        """The file does not shrink, but new events fill the room."""
        if problem := self._write("DELETE FROM events WHERE put_away_at < ?", [(before,)]):
            self._warn(problem)

    def close(self) -> None:
        self._database.close()

    def _select(self, where: str, *values: object) -> list[EventStatus]:
        try:
            return _read(self._database, where, *values)
        except (ValueError, sqlite3.Error) as error:
            raise FleetError(f"the journal {self._path} cannot be read ({error})") from error

    def _write(self, statement: str, rows: Iterable[tuple[object, ...]]) -> str:
        """Returns what went wrong, if anything did."""
        try:
            with self._database:
                self._database.executemany(statement, rows)
        except sqlite3.Error as error:
            return f"the journal {self._path} cannot be written ({error})"
        return ""


def _read(database: sqlite3.Connection, where: str, *values: object) -> list[EventStatus]:
    cursor = database.cursor()
    cursor.row_factory = sqlite3.Row
    rows = cursor.execute(f"SELECT * FROM events WHERE {where} ORDER BY rowid", values)
    return list(map(_event_in, rows))


def _row(event: EventStatus) -> tuple[object, ...]:
    outcome = event.status.value, event.robot, event.served_at, event.reason
    urgency = event.priority, event.deadline
    asked = event.id, event.time, *event.position, event.stay
    return *asked, *outcome, *urgency, event.reporter, ",".join(event.needs)


def _event_in(row: sqlite3.Row) -> EventStatus:
    numbers = (row[name] for name in ("time", "x", "y", "stay", "served_at", "deadline"))
    if not all(isinstance(number, float) for number in numbers):
        raise ValueError(f"event {row['id']} is damaged")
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
        needs=sensor_names(dict(row).get("needs") or ""),
    )
