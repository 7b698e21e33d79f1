"""Keeps a SQLite store within its share of the disk budget."""

import math
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fleetsense.record.removals import note_removal

_FILLED = 0.8
_MOST_LOG_PAGES, _SHARE_OF_THE_LOG = 1000, 0.25
_OVERSIZE = 1.25


class StoreLimit:
    """Removes the oldest rows of a store's one large table, and says so."""

    def __init__(
        self,
        database: sqlite3.Connection,
        path: Path | None,
        table: str,
        most_bytes: float,
        say: Callable[[str], object],
    ) -> None:
        self._database, self._path, self._table, self._say = database, path, table, say
        self._page = self._ask("PRAGMA page_size")
        self._most = most_bytes * (1 - _SHARE_OF_THE_LOG)
        if math.isfinite(most_bytes):
            pages = min(_MOST_LOG_PAGES, _SHARE_OF_THE_LOG * most_bytes / self._page)
            self._ask(f"PRAGMA wal_autocheckpoint = {math.ceil(pages)}")

    def enforce(self) -> None:
        """What fails here is tried again after the next write."""
        with suppress(sqlite3.Error):
            if math.isfinite(self._most) and (size := self._used()) > self._most:
                self._remove(size)

    def _remove(self, size: int) -> None:
        first, last = (self._ask(f"SELECT {f}(rowid) FROM {self._table}") for f in ("min", "max"))
        # The last row stays, so that row numbers go on rising.
        until = min(last, first + math.ceil((last - first) * (1 - _FILLED * self._most / size)))
        with self._database:
            count = self._database.execute(
                f"DELETE FROM {self._table} WHERE rowid < ?", (until,)
            ).rowcount
        if count and self._path is not None:
            what = f"the oldest {count:,} {self._table} of {self._path.name}"
            self._say(note_removal(self._path.parent, what, size - self._used()))
        # Free pages are used again, so the file need only shrink if the budget has.
        if count and self._ask("PRAGMA page_count") * self._page > _OVERSIZE * self._most:
            self._database.execute("VACUUM")
        self._ask("PRAGMA wal_checkpoint(TRUNCATE)")

    def _used(self) -> int:
        return (self._ask("PRAGMA page_count") - self._ask("PRAGMA freelist_count")) * self._page

    def _ask(self, statement: str) -> int:
        return int(self._database.execute(statement).fetchone()[0] or 0)
