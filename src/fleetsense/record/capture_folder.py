"""Captures as ordinary files, with a table that says which belongs to which event."""

from pathlib import Path

from fleetsense.captures.messages import Capture, CaptureState, Format
from fleetsense.record.folder import CAPTURE_FILES, CAPTURES, as_text, csv_text

COLUMNS = ("event", "name", "state", "robot", "time", "x", "y", "detail", "file")


class CaptureFolder:
    """Files are numbered, since an id or a name from the network must not choose a path.

    The table only grows: of the rows of one event and name, the last holds.
    """

    def __init__(self, folder: Path) -> None:
        self.count = 0
        """Of the rows so far."""
        self._folder = folder
        self._files: dict[tuple[object, ...], str] = {}

    def add(self, capture: Capture) -> str:
        """Returns the file that holds its data, if it has any."""
        key = capture.event_id, capture.name, capture.state, capture.robot, capture.time
        # A restarted collector repeats what it knows.
        if key in self._files:
            return self._files[key]
        self.count += 1
        file = ""
        if capture.state is CaptureState.TAKEN and capture.format is not Format.NONE:
            file = f"{CAPTURE_FILES}/{self.count:05d}.{capture.format.value}"
            (self._folder / CAPTURE_FILES).mkdir(exist_ok=True)
            (self._folder / file).write_bytes(capture.data)
        words = capture.event_id, capture.name, capture.state.value, capture.robot
        numbers = f"{capture.time:.1f}", *(f"{value:.3f}" for value in capture.position)
        row = [*map(as_text, words), *numbers, as_text(capture.detail), file]
        with (self._folder / CAPTURES).open("a", encoding="utf-8", newline="") as table:
            table.write(csv_text([COLUMNS, row] if self.count == 1 else [row]))
        self._files[key] = file
        return file
