"""Opens one of our SQLite files: made if it is new, refused if it is another's or newer."""

import sqlite3
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from fleetsense.core.errors import InputError


@dataclass(frozen=True)
class Layout:
    """One kind of file."""

    name: str
    holder: str
    """The node that writes it."""
    application_id: int
    version: int
    tables: str
    """Statements that make what is missing."""
    upgrades: Mapping[int, str] = field(default_factory=dict)
    """For each earlier version, the statements that make the next of it."""
    check: Callable[[sqlite3.Connection], object] = lambda database: None
    """Reads the file as it is opened. If it raises `ValueError`, the file stays as it was."""


def open_database(path: Path | None, layout: Layout) -> sqlite3.Connection:
    """One process holds it at a time, and a commit is on disk. With no path it is in memory."""
    try:
        with ExitStack() as on_failure:
            if path is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
            database = sqlite3.connect(path or ":memory:", timeout=2.0)
            on_failure.callback(database.close)
            _prepare(database, path, layout)
            on_failure.pop_all()
    except InputError:
        raise
    except (OSError, ValueError, sqlite3.Error) as error:
        raise unusable(path, layout, error) from error
    return database


def unusable(path: Path | None, layout: Layout, error: Exception) -> InputError:
    cure = f"stop the other {layout.holder}" if "locked" in str(error) else "name another file"
    return InputError(f"{path}: cannot be the {layout.name} ({error}); {cure}")


def _prepare(database: sqlite3.Connection, path: Path | None, layout: Layout) -> None:
    def ask(statement: str) -> object:
        return database.execute(statement).fetchone()[0]

    ask("PRAGMA locking_mode = EXCLUSIVE")
    is_new = not ask("SELECT count(*) FROM sqlite_master")
    if not is_new and ask("PRAGMA application_id") != layout.application_id:
        raise InputError(f"{path}: is a database, but no {layout.name}; name another file")
    version = layout.version if is_new else int(str(ask("PRAGMA user_version")))
    if version != layout.version and version not in layout.upgrades:
        raise InputError(f"{path}: is a {layout.name} of version {version}; upgrade Fleetsense")
    upgrades = "".join(layout.upgrades[each] for each in range(version, layout.version))
    if upgrades and (damage := ask("PRAGMA quick_check(1)")) != "ok":
        raise ValueError(f"it is damaged: {damage}")
    ask("PRAGMA journal_mode = WAL")
    database.executescript(
        f"""
        PRAGMA synchronous = FULL;
        BEGIN EXCLUSIVE;
        PRAGMA application_id = {layout.application_id};
        PRAGMA user_version = {layout.version};
        {upgrades}
        {layout.tables}
        """
    )
    layout.check(database)
    database.commit()
