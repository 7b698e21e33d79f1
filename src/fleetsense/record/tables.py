"""A mission's tables on disk: appended to, mended after a power cut, and read across rotations."""

import csv
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from fleetsense.record.folder import ROTATED, TRACK

Row = dict[str, str]
Frame = tuple[float, list[list[str]]]
"""A time of the track, and for each robot its name, x, y, yaw and energy."""

_TAIL = 2**20
_NEAR = 2048
"""Bytes of a track that are quicker read than skipped."""


class Table:
    """A table that only grows."""

    def __init__(self, path: Path, header: str, resumes: bool = False) -> None:
        self.path, self._header = path, header
        if resumes:
            mend(path)
        self.open("a" if resumes else "w")

    def open(self, mode: str = "a") -> None:
        self.file = self.path.open(mode, encoding="utf-8", newline="")
        if not self.file.tell():
            self.file.write(f"{self._header}\n")

    def sync(self) -> None:
        if not self.file.closed:
            self.file.flush()
            os.fsync(self.file.fileno())


def mend(path: Path) -> None:
    """Cuts off a last row that is not whole, and the zeros that a power cut can leave."""
    with suppress(FileNotFoundError), path.open("r+b") as file:
        end = file.seek(0, os.SEEK_END)
        while True:
            start = file.seek(max(0, end - _TAIL))
            tail = file.read(end - start).rstrip(b"\0")
            if b"\n" in tail or not start:
                break
            end = start
        tail = tail[: tail.rfind(b"\n") + 1]
        # The line may end within a quoted cell.
        while not start and tail.count(b'"') % 2:
            tail = tail[: tail.rfind(b"\n", 0, -1) + 1]
        file.truncate(start + len(tail))


def parts(folder: Path) -> list[Path]:
    """The folders that rotations have made, oldest first."""
    found = (path for path in (folder / ROTATED).glob("[0-9]*") if path.name.isdecimal())
    return sorted(found, key=lambda path: int(path.name))


def files_of(folder: Path, name: str) -> list[Path]:
    """A table's files, oldest first."""
    return [each / name for each in (*parts(folder), folder) if (each / name).is_file()]


@contextmanager
def joined(folder: Path, name: str) -> Iterator[Path]:
    """A whole table as one file, for a reader that takes no other."""
    first, *later = files_of(folder, name)
    if not later:
        yield first
        return
    with tempfile.TemporaryDirectory() as scratch:
        with Path(scratch, name).open("wb") as whole:
            for path in (first, *later):
                with path.open("rb") as file:
                    lines = islice(file, path != first, None)
                    whole.writelines(line for line in lines if line.endswith(b"\n"))
        yield Path(scratch, name)


def rows(folder: Path, name: str, start: float = -math.inf, end: float = math.inf) -> Iterator[Row]:
    """Of a whole table, rotated or not, those whose time lies in a stretch."""
    for path in files_of(folder, name):
        yield from (row for row in rows_in(path) if start <= float(row["time"]) <= end)


def rows_in(path: Path) -> Iterator[Row]:
    """Of one file, those that are whole. It may be in use, or go away."""
    with (
        suppress(FileNotFoundError, csv.Error),
        path.open(encoding="utf-8", errors="replace", newline="") as file,
    ):
        lines = csv.reader(line for line in file if line[-1] in "\r\n" and "\0" not in line)
        header = next(lines, [])
        for cells in lines:
            with suppress(ValueError, KeyError):
                row = dict(zip(header, cells, strict=True))
                if math.isfinite(float(row["time"])):
                    yield row


def span_of(path: Path) -> tuple[float, float] | None:
    """The first time in a table's file, and the last."""
    if path.name != TRACK:
        first, last = math.inf, -math.inf
        for time in (float(row["time"]) for row in rows_in(path)):
            first, last = min(first, time), max(last, time)
        return (first, last) if first <= last else None
    with suppress(FileNotFoundError), path.open("rb") as file:
        head = file.read(_NEAR).split(b"\n")[1:-1]
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL))
        tail = reversed(file.read().split(b"\n")[1:-1])
        start, end = (
            next((time for time in map(_time_of, lines) if time is not None), None)
            for lines in (head, tail)
        )
        if start is not None and end is not None:
            return start, end
    return None


def frames(folder: Path, start: float, end: float, step: float = 0.0) -> Iterator[Frame]:
    """The track's moments at least `step` apart, and the last. What lies between is not read."""
    due = start - 1e-6
    for path in files_of(folder, TRACK):
        with suppress(FileNotFoundError), path.open("rb") as file:
            file.readline()
            while (frame := _next_frame(file, due)) is not None:
                if frame[0] > end + 1e-6:
                    return
                yield frame
                due = max(frame[0] + 0.01, min(frame[0] + step, end - 0.05) - 1e-6)


def _next_frame(file: BinaryIO, due: float) -> Frame | None:
    time, robots, skipped = None, [], 0
    while (line := file.readline()).endswith(b"\n"):
        if (own := _time_of(line)) is None:
            continue
        if time is not None and own != time:
            file.seek(-len(line), os.SEEK_CUR)
            break
        if own >= due:
            time, cells = own, line.decode(errors="replace").rstrip().split(",")[1:]
            if len(cells) == 5 and "\0" not in cells[0]:
                robots.append(cells)
        elif skipped <= _NEAR < (skipped := skipped + len(line)):
            _skip_to(file, due)
    return None if time is None else (time, robots)


def _skip_to(file: BinaryIO, due: float) -> None:
    """To a line shortly before that time, in steps that double and then halve."""

    def is_early(position: int) -> bool:
        lines = os.pread(file.fileno(), 512, position).split(b"\n")[1:-1]
        time = _time_of(lines[0]) if lines else None
        return time is not None and time < due

    low, width = file.tell(), _NEAR
    start = low
    while is_early(low + width):
        low, width = low + width, 2 * width
    while (width := width // 2) >= _NEAR // 2:
        low += width * is_early(low + width)
    if low > start:
        file.seek(low)
        file.readline()


def _time_of(line: bytes) -> float | None:
    try:
        return float(line[: line.index(b",")])
    except ValueError:
        return None
