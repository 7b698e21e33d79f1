"""The dispatcher's events on disk, so that a restart loses none and repeats none."""

import sqlite3
from collections.abc import Callable
from pathlib import Path

from fleetsense.core.errors import FleetError, InputError
from fleetsense.dispatch.messages import EventStatus, Status

VERSION = 1
_APPLICATION_ID = int.from_bytes(b"FSjl", "big")
_COLUMNS = (
    "id TEXT PRIMARY KEY, time REAL, x REAL, y REAL, stay REAL, status TEXT, robot TEXT, "
    "served_at REAL, reason TEXT, priority INTEGER, deadline REAL, reporter TEXT"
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
        try:
            if path is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(path or ":memory:", timeout=2.0)
            self._prepare()
            self._known = {event.id for event in self.events()}
        except (OSError, ValueError, sqlite3.Error) as error:
            self.close()
            if isinstance(error, InputError):
                raise
            cure = "stop the other dispatcher" if "locked" in str(error) else "name another file"
            raise InputError(f"{path}: cannot be the journal ({error}); {cure}") from error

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
        if hasattr(self, "_database"):
            self._database.close()

    def _prepare(self) -> None:
        def ask(statement: str) -> object:
            return self._database.execute(statement).fetchone()[0]

        ask("PRAGMA locking_mode = EXCLUSIVE")
        is_new = not ask("SELECT count(*) FROM sqlite_master")
        if not is_new and ask("PRAGMA application_id") != _APPLICATION_ID:
            raise InputError(f"{self._path}: is a database, but no journal; name another file")
        if not is_new and (version := ask("PRAGMA user_version")) != VERSION:
            raise InputError(f"{self._path}: is a journal of version {version}; upgrade Fleetsense")
        ask("PRAGMA journal_mode = WAL")
        self._database.executescript(
            f"""
            PRAGMA synchronous = FULL;
            BEGIN EXCLUSIVE;
            PRAGMA application_id = {_APPLICATION_ID};
            PRAGMA user_version = {VERSION};
            CREATE TABLE IF NOT EXISTS events ({_COLUMNS});
            COMMIT;
            """
        )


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
