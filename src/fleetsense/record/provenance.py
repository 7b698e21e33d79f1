"""Tells from a folder's files whether a real fleet made them, and who is writing there."""

import fcntl
import json
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import MOST_SECONDS
from fleetsense.record.own_mcap import first_track_entry, numbered_files

RECORDING_FORMAT = "fleetsense-recording"


class FolderLock:
    """Held by the one process that writes a folder. The kernel frees it if that is killed."""

    def __init__(self, folder: Path) -> None:
        self._folder = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(self._folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            self.close()
            cure = "stop that one, or choose another folder"
            raise InputError(
                f"{folder}: another mission is being recorded there; {cure}"
            ) from error
        except OSError:
            pass  # Some network drives cannot lock a folder.

    def close(self) -> None:
        os.close(self._folder)


def is_marked_real(checkpoint: Path) -> bool | None:
    """None without a checkpoint of ours. One that is damaged may well be a real fleet's."""
    try:
        text = checkpoint.read_bytes()
    except OSError:
        return None
    try:
        content = json.loads(text)
        return bool(content.get("real", True)) if content["format"] == RECORDING_FORMAT else None
    except (KeyError, TypeError, AttributeError):
        return None
    except ValueError:
        return True if not text.strip(b"\0") or RECORDING_FORMAT.encode() in text else None


def runs_on_the_calendar(bag: Path, journal: Path) -> bool | None:
    """A simulated world's clock starts at zero. None if neither file holds a time."""
    for path in numbered_files(bag).values():
        if (entry := first_track_entry(path)) is not None:
            return entry[1] > MOST_SECONDS
    # A copy is opened, since SQLite changes a database whose last writer was killed.
    with suppress(OSError, sqlite3.Error), tempfile.TemporaryDirectory() as scratch:
        for path in journal.parent.glob(f"{journal.name}*"):
            shutil.copyfile(path, Path(scratch, path.name))
        with closing(sqlite3.connect(Path(scratch, journal.name))) as database:
            latest = database.execute("SELECT max(time) FROM events").fetchone()[0]
        return None if latest is None else bool(latest > MOST_SECONDS)
    return None
