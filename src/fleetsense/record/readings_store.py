"""The base's readings and alerts on disk, so that a restart loses none and repeats none."""

import json
import math
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from fleetsense.core.errors import FleetError
from fleetsense.measurements.messages import RECENT_ALERTS, Alert, Reading, ReadingBatch
from fleetsense.record.database import Layout, open_database
from fleetsense.record.store_limit import StoreLimit

PAGE = 2000
_LAYOUT = Layout(
    name="store of readings",
    holder="mapper",
    application_id=int.from_bytes(b"FSrd", "big"),
    version=1,
    tables="""
        CREATE TABLE IF NOT EXISTS readings (
            id INTEGER PRIMARY KEY, time REAL, robot TEXT, quantity TEXT, x REAL, y REAL, value REAL
        );
        CREATE TABLE IF NOT EXISTS sessions (
            robot TEXT, session INTEGER, number INTEGER, PRIMARY KEY (robot, session)
        );
        CREATE TABLE IF NOT EXISTS alerts (
            event_id TEXT PRIMARY KEY, first TEXT, latest TEXT,
            requested INTEGER DEFAULT 0, announced INTEGER DEFAULT 0
        );
    """,
)


class ReadingsStore:
    """One mapper holds the file at a time. Without a path the store is kept in memory.

    `sessions` has the last number stored from each run of each logger. It is written with the
    readings in one transaction, so a repeated batch is known whenever the last run was cut off.
    """

    def __init__(
        self,
        path: Path | None,
        most_bytes: float = math.inf,
        say: Callable[[str], object] = lambda text: None,
    ) -> None:
        self._path = path
        self._database = open_database(path, _LAYOUT)
        self._limit = StoreLimit(self._database, path, "readings", most_bytes, say)

    def add(self, batches: Sequence[ReadingBatch]) -> list[Reading]:
        new: list[Reading] = []
        with self._writing() as database:
            for batch in batches:
                key = batch.robot, batch.session
                known = database.execute(
                    "SELECT number FROM sessions WHERE robot = ? AND session = ?", key
                ).fetchone()
                pairs = zip(batch.numbers, batch.readings, strict=True)
                if fresh := [each for number, each in pairs if not known or number > known[0]]:
                    database.execute(
                        "REPLACE INTO sessions VALUES (?, ?, ?)", (*key, max(batch.numbers))
                    )
                    new += fresh
            database.executemany(
                "INSERT INTO readings VALUES (NULL, ?, ?, ?, ?, ?, ?)",
                ((r.time, r.robot, r.quantity, *r.position, r.value) for r in new),
            )
        self._limit.enforce()
        return new

    def page(self, after: int, quantity: str = "") -> tuple[list[Reading], int]:
        """Those among the next `PAGE` that are of the quantity, and the id to go on after."""
        rows = self._read("SELECT * FROM readings WHERE id > ? ORDER BY id LIMIT ?", after, PAGE)
        readings = [
            Reading(time, robot, name, (x, y), value)
            for _, time, robot, name, x, y, value in rows
            if quantity in ("", name)
        ]
        return readings, rows[-1][0] if rows else after

    def __len__(self) -> int:
        """All that it has ever taken, which is the last id. The budget may have removed some."""
        return int(self._read("SELECT coalesce(max(id), 0) FROM readings")[0][0])

    def latest(self, count: int) -> Iterator[list[Reading]]:
        after = max(0, len(self) - count)
        while (page := self.page(after))[0]:
            yield page[0]
            after = page[1]

    def save_alert(self, alert: Alert) -> None:
        text = json.dumps(asdict(alert))
        with self._writing() as database:
            database.execute(
                "INSERT INTO alerts (event_id, first, latest) VALUES (?, ?, ?) "
                "ON CONFLICT (event_id) DO UPDATE SET latest = excluded.latest",
                (alert.event_id, text, text),
            )

    def alerts(self) -> list[Alert]:
        """Those that are active, and the latest of the others."""
        is_recent = f"rowid > (SELECT max(rowid) FROM alerts) - {RECENT_ALERTS}"
        is_active = """latest LIKE '%"active": true%'"""
        return self._alerts(
            f"SELECT latest FROM alerts WHERE {is_recent} OR {is_active} ORDER BY rowid"
        )

    def unrequested(self) -> list[Alert]:
        return self._alerts("SELECT first FROM alerts WHERE NOT requested ORDER BY rowid")

    def unannounced(self) -> list[Alert]:
        """Those that no webhook has taken, or been given up for."""
        return self._alerts("SELECT latest FROM alerts WHERE NOT announced ORDER BY rowid")

    def mark_requested(self, event_id: str) -> None:
        with self._writing() as database:
            database.execute("UPDATE alerts SET requested = 1 WHERE event_id = ?", (event_id,))

    def mark_announced(self, event_id: str) -> None:
        with self._writing() as database:
            database.execute("UPDATE alerts SET announced = 1 WHERE event_id = ?", (event_id,))

    def close(self) -> None:
        self._database.close()

    def _alerts(self, query: str) -> list[Alert]:
        rows = (json.loads(text) for (text,) in self._read(query))
        return [
            Alert(**row | {key: tuple(row[key]) for key in ("position", "captures")})
            for row in rows
        ]

    def _read(self, query: str, *values: object) -> list[sqlite3.Row]:
        try:
            return self._database.execute(query, values).fetchall()
        except sqlite3.Error as error:
            problem = f"{self._path} cannot be read ({error}); move it away to start a new store"
            raise FleetError(problem) from error

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._database:
                yield self._database
        except sqlite3.Error as error:
            # If that fits, the write-ahead log's space is used again.
            with suppress(sqlite3.Error):
                self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            problem = f"{self._path} cannot be written ({error}); readings wait on their hosts"
            raise FleetError(problem) from error
