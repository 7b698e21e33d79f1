"""Captures as ordinary files, with a table that says which belongs to which event."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from fleetsense.captures.messages import Capture, CaptureState, Format
from fleetsense.record.folder import CAPTURE_FILES, CAPTURES, as_text, csv_text, from_text
from fleetsense.record.history import readable
from fleetsense.record.tables import Row, mend, rows

COLUMNS = ("event", "name", "state", "robot", "time", "x", "y", "detail", "file")
_REMEMBERED = 2000


class CaptureFolder:
    """Files are numbered, since an id or a name from the network must not choose a path.

    The table only grows: of the rows of one event and name, the last holds.
    """

    def __init__(self, folder: Path, count: int | None = None) -> None:
        """With a count, it goes on after the captures that are there, and at least that many."""
        self.count = count or 0
        """Of the rows so far."""
        self.size = 0
        """Bytes of the files that it has written."""
        self._folder = folder
        self._files: dict[tuple[object, ...], str] = {}
        if count is not None:
            mend(folder / CAPTURES)
            for number, (capture, file) in enumerate(captures_in(rows(folder, CAPTURES)), 1):
                self._remember(capture, file)
                self.count = max(self.count, number)
            stems = (path.stem for path in (folder / CAPTURE_FILES).glob("*"))
            self.count = max([self.count, *(int(stem) for stem in stems if stem.isdecimal())])

    def add(self, capture: Capture) -> str:
        """Returns the file that holds its data, if it has any."""
        key = _key(capture)
        # A restarted collector repeats what it knows.
        if key in self._files:
            return self._files[key]
        self.count += 1
        file = ""
        if capture.state is CaptureState.TAKEN and capture.format is not Format.NONE:
            file = f"{CAPTURE_FILES}/{self.count:05d}.{capture.format.value}"
            (self._folder / CAPTURE_FILES).mkdir(exist_ok=True)
            self.size += (self._folder / file).write_bytes(capture.data)
        words = capture.event_id, capture.name, capture.state.value, capture.robot
        numbers = f"{capture.time:.1f}", *(f"{value:.3f}" for value in capture.position)
        row = [*map(as_text, words), *numbers, as_text(capture.detail), file]
        with (self._folder / CAPTURES).open("a", encoding="utf-8", newline="") as table:
            table.write(csv_text([row] if table.tell() else [COLUMNS, row]))
        self._remember(capture, file)
        return file

    def _remember(self, capture: Capture, file: str) -> None:
        self._files[_key(capture)] = file
        if len(self._files) > _REMEMBERED:
            del self._files[next(iter(self._files))]


def captures_in(table: Iterable[Row]) -> Iterator[tuple[Capture, str]]:
    """Each without its data, and with the file that holds that."""
    return readable(_capture_in, table)


def _capture_in(row: Row) -> tuple[Capture, str]:
    event_id, name, robot, detail = (
        from_text(row[k]) for k in ("event", "name", "robot", "detail")
    )
    # The table may be a stranger's, and must not name a file elsewhere.
    found = re.fullmatch(rf"{CAPTURE_FILES}/\d+\.(\w+)", row["file"])
    time, position = float(row["time"]), (float(row["x"]), float(row["y"]))
    state, kind = CaptureState(row["state"]), Format(found[1]) if found else Format.NONE
    capture = Capture(event_id, name, state, robot, time, position, detail, kind)
    return capture, found[0] if found else ""


def _key(capture: Capture) -> tuple[object, ...]:
    return capture.event_id, capture.name, capture.state, capture.robot, f"{capture.time:.1f}"
