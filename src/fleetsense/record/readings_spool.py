"""A host's undelivered readings on its own disk, so that they outlast its restart."""

import secrets
import sqlite3
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.measurements.backlog import Entry
from fleetsense.measurements.messages import Reading
from fleetsense.record.database import Layout, open_database

_LAYOUT = Layout(
    name="spool of readings",
    holder="logger",
    application_id=int.from_bytes(b"FSsp", "big"),
    version=1,
    tables="""
        CREATE TABLE IF NOT EXISTS waiting (
            session INTEGER, number INTEGER,
            time REAL, robot TEXT, quantity TEXT, x REAL, y REAL, value REAL,
            UNIQUE (session, number)
        );
    """,
)


class FileSpool:
    """A thread does the writing, as an SD card can stall for longer than a robot may.

    If the file fails, `warn` is told, and the readings wait in memory alone.
    """

    def __init__(self, path: Path, warn: Callable[[str], object]) -> None:
        self._path, self._warn = path, warn
        self._database: sqlite3.Connection | None = None
        self._worker = ThreadPoolExecutor(1, "spool")
        self._is_failing = False

    def begin(self) -> tuple[int, list[Entry]]:
        # Not the time: a computer with no clock battery can start at the same time twice.
        return secrets.randbits(63), self._worker.submit(self._load).result()

    def change(self, added: Sequence[Entry], removed: Sequence[Entry]) -> None:
        self._worker.submit(self._write, added, removed)

    def close(self) -> None:
        if self._database is not None:
            self._worker.submit(self._database.close)
        self._worker.shutdown()

    def _load(self) -> list[Entry]:
        try:
            self._database = open_database(self._path, _LAYOUT)
            # A power cut may then cost the last seconds, but never the file.
            self._database.execute("PRAGMA synchronous = NORMAL")
            rows = self._database.execute("SELECT * FROM waiting ORDER BY rowid").fetchall()
        except (InputError, sqlite3.Error) as error:
            self._complain(error)
            return []
        return [
            Entry(session, number, Reading(time, robot, quantity, (x, y), value))
            for session, number, time, robot, quantity, x, y, value in rows
        ]

    def _write(self, added: Sequence[Entry], removed: Sequence[Entry]) -> None:
        if self._database is None:
            return
        rows = ((s, n, r.time, r.robot, r.quantity, *r.position, r.value) for s, n, r in added)
        try:
            with self._database as database:
                database.executemany("INSERT INTO waiting VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows)
                database.executemany(
                    "DELETE FROM waiting WHERE session = ? AND number = ?",
                    (entry[:2] for entry in removed),
                )
        except sqlite3.Error as error:
            self._complain(error)
        else:
            self._is_failing = False

    def _complain(self, error: Exception) -> None:
        if not self._is_failing:
            self._is_failing = True
            cause = error if isinstance(error, InputError) else f"{self._path}: {error}"
            self._warn(f"A restart would lose the readings that wait here. {cause}")
