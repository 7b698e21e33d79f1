"""The collector's captures on disk. Names and ids are only ever values in it, never paths."""

import math
import sqlite3
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from fleetsense.captures.messages import Capture, CaptureState, Format
from fleetsense.core.errors import FleetError
from fleetsense.record.database import Layout, open_database
from fleetsense.record.store_limit import StoreLimit

VERSION = 1
_LAYOUT = Layout(
    name="capture store",
    holder="collector",
    application_id=int.from_bytes(b"FScp", "big"),
    version=VERSION,
    tables="""
    CREATE TABLE IF NOT EXISTS asked (event_id TEXT PRIMARY KEY, names TEXT);
    CREATE TABLE IF NOT EXISTS captures (
        event_id TEXT, name TEXT, robot TEXT, time REAL, state TEXT, x REAL, y REAL, detail TEXT,
        format TEXT, data BLOB, UNIQUE (event_id, name, robot, time)
    );
    """,
)
_HEADER = "event_id, name, robot, time, state, x, y, detail, format"
_IS_IT = "event_id = ? AND name = ? AND robot = ? AND time = ?"
_PAGE_ROWS, _PAGE_BYTES = 100, 200_000


class CaptureFile:
    """A `CaptureStore` in SQLite. Without a path it is kept in memory."""

    def __init__(
        self,
        path: Path | None,
        most_bytes: float = math.inf,
        say: Callable[[str], object] = lambda text: None,
    ) -> None:
        self._path = path
        self._database = open_database(path, _LAYOUT)
        self._limit = StoreLimit(self._database, path, "captures", most_bytes, say)

    def close(self) -> None:
        self._database.close()

    def ask(self, event_id: str, names: tuple[str, ...]) -> None:
        self._run("INSERT OR REPLACE INTO asked VALUES (?, ?)", event_id, " ".join(names))

    def asked(self, event_id: str) -> tuple[str, ...]:
        rows = self._run("SELECT names FROM asked WHERE event_id = ?", event_id)
        return tuple(rows[0][0].split()) if rows else ()

    def count_asked(self) -> int:
        return int(self._run("SELECT count(*) FROM asked")[0][0])

    def add(self, capture: Capture) -> None:
        self._run(
            "INSERT OR IGNORE INTO captures VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *_key(capture),
            *(capture.state.value, *capture.position, capture.detail),
            *(capture.format.value, capture.data),
        )
        self._limit.enforce()

    def has(self, header: Capture) -> bool:
        return bool(self._run(f"SELECT 1 FROM captures WHERE {_IS_IT}", *_key(header)))

    def headers(self, event_id: str) -> list[Capture]:
        rows = self._run(f"SELECT {_HEADER} FROM captures WHERE event_id = ?", event_id)
        return list(map(_header_in, rows))

    def with_data(self, header: Capture) -> Capture:
        rows = self._run(f"SELECT data FROM captures WHERE {_IS_IT}", *_key(header))
        return replace(header, data=rows[0][0]) if rows else header

    def page(self, event_id: str, after: int) -> tuple[list[Capture], int]:
        """Some captures of this event, or of any, and where the next page begins."""
        where = "rowid > ? AND " + ("event_id = ?" if event_id else "? = ''")
        query = f"SELECT {_HEADER}, rowid FROM captures WHERE {where} ORDER BY rowid LIMIT ?"
        captures: list[Capture] = []
        for row in self._run(query, after, event_id, _PAGE_ROWS):
            captures.append(self.with_data(_header_in(row)))
            after = row[-1]
            if sum(len(capture.data) for capture in captures) >= _PAGE_BYTES:
                break
        return captures, after

    def _run(self, statement: str, *values: object) -> list[Any]:
        try:
            with self._database:
                return self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise FleetError(f"the capture store {self._path} failed ({error})") from error


def _key(capture: Capture) -> tuple[str, str, str, float]:
    return capture.event_id, capture.name, capture.robot, capture.time


def _header_in(row: Any) -> Capture:
    event_id, name, robot, time, state, x, y, detail, kind = row[:9]
    return Capture(event_id, name, CaptureState(state), robot, time, (x, y), detail, Format(kind))
