"""Reads a rosbag2 SQLite file as far as it is sound, without writing beside it."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from fleetsense.record.storage.base import MOST_AT_ONCE, Channel, Entry, too_large

MAGIC = b"SQLite format 3\0"
_ROWS_AT_ONCE = 1000
_DAMAGE = (sqlite3.Error, UnicodeError, MemoryError)
"""SQLite reports a row whose length is damaged as a lack of memory."""
_JOURNALS = ("-wal", "-journal")


class SqliteFile:
    """One SQLite file of a bag."""

    def __init__(self, path: Path, source: Path, scratch: Path) -> None:
        """`source` is the file itself, or its unpacked copy."""
        self.path, self._channels = path, dict[int, Channel]()
        self.damage: list[str] = []
        journals = [end for end in _JOURNALS if _has_content(Path(f"{source}{end}"))]
        if journals:
            # The last messages are in the journal, and SQLite writes to take them in.
            for end in ("", *journals):
                shutil.copyfile(f"{source}{end}", scratch / f"{source.name}{end}")
            source = scratch / source.name
        self._address = source.absolute().as_uri() + ("" if journals else "?immutable=1")

    def scan(self) -> Iterator[tuple[tuple[int, int], list[tuple[Channel, int]]]]:
        query = "SELECT rowid, topic_id, timestamp, length(data) FROM messages ORDER BY rowid"
        rows: list[tuple[int, Channel, int]] = []
        lost = 0
        try:
            with closing(self._connect()) as database:
                self._read_channels(database)
                for number, topic, time, size in database.execute(query):
                    if (size or 0) > MOST_AT_ONCE:
                        raise too_large(self.path)
                    if topic in self._channels and isinstance(time, int):
                        rows.append((number, self._channels[topic], time))
                    else:
                        lost += 1
                    if len(rows) == _ROWS_AT_ONCE:
                        yield _block(rows)
                        rows = []
        except _DAMAGE as error:
            self.damage.append(f"is cut off or damaged ({str(error) or 'a row is too long':.80})")
        if lost:
            self.damage.append(f"has {lost:,} damaged rows")
        if rows:
            yield _block(rows)

    def read(self, key: tuple[int, int], topics: set[str]) -> Iterator[Entry]:
        wanted = {n: channel for n, channel in self._channels.items() if channel.topic in topics}
        query = (
            "SELECT topic_id, timestamp, data FROM messages WHERE rowid BETWEEN ? AND ? "
            f"AND +topic_id IN ({', '.join(map(str, wanted))}) ORDER BY rowid"
        )
        try:
            with closing(self._connect()) as database:
                for topic, time, data in database.execute(query, key):
                    if topic in wanted and isinstance(time, int):
                        yield Entry(wanted[topic], time, data if isinstance(data, bytes) else b"")
        except _DAMAGE as error:
            self.damage.append(f"is cut off or damaged ({str(error) or 'a row is too long':.80})")

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._address, uri=True)
        database.text_factory = lambda text: text.decode(errors="replace")
        # With this, SQLite opens a file that is shorter than its header says.
        with suppress(*_DAMAGE):
            database.execute("PRAGMA writable_schema = ON")
        return database

    def _read_channels(self, database: sqlite3.Connection) -> None:
        listed = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        tables, definitions = {name for (name,) in listed}, {}
        if not {"topics", "messages"} <= tables:
            raise sqlite3.DatabaseError("it lacks the tables of a bag")
        if "message_definitions" in tables:
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            with suppress(*_DAMAGE):
                definitions = dict(database.execute(query))
        cursor = database.execute("SELECT rowid AS number, * FROM topics")
        for values in cursor:
            row = {column[0]: str(v) for column, v in zip(cursor.description, values, strict=True)}
            kind = row.get("type", "") * (row.get("serialization_format") == "cdr")
            definition, qos = str(definitions.get(kind, "")), row.get("offered_qos_profiles", "")
            self._channels[values[0]] = Channel(row.get("name", ""), kind, definition, qos)


def _block(
    rows: list[tuple[int, Channel, int]],
) -> tuple[tuple[int, int], list[tuple[Channel, int]]]:
    return (rows[0][0], rows[-1][0]), [(channel, time) for _, channel, time in rows]


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0
