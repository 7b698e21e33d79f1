"""Keeps a results folder within its budget: the oldest bulk goes first, and the history last."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fleetsense.record import folder as names
from fleetsense.record.bag_writer import BagWriter
from fleetsense.record.disk_use import folder_size
from fleetsense.record.removals import note_removal
from fleetsense.record.tables import parts, span_of

SHARE_OF_A_PART = 0.1
"""Of the budget: tables and bag rotate when they have grown by this much."""
_FILLED = 0.8
"""Of the budget, after a removal. The rest is room for the next part and for the report."""
_BULK = (names.TRACK, names.MESSAGES, names.SENSORS, names.PATROL)
_HISTORY = (names.HEALTH, names.MISSIONS, names.CAPTURES, names.ALERTS, names.ALARMS, names.EVENTS)
_LOG_KEPT = 2**16
_CAPTURES_AT_ONCE = 20


@dataclass(frozen=True)
class _Removable:
    """Something that can go."""

    kind: str
    name: str
    span: tuple[float, float] | None
    remove: Callable[[], int]
    """Returns the bytes that it freed."""


class Budget:
    """Removes what a folder has too much, and says so."""

    def __init__(self, folder: Path, most_bytes: float, say: Callable[[str], object]) -> None:
        self._folder, self._most, self._say = folder, most_bytes, say
        self._is_over = False

    def enforce(self, bag: BagWriter | None, removed: dict[str, float]) -> None:
        """Notes in `removed` up to which time each kind of record is gone."""
        size, candidates = folder_size(self._folder), self._candidates(bag)
        while size > _FILLED * self._most and (each := next(candidates, None)):
            # The history is small, and goes only if the budget itself is at stake.
            if each.kind in _HISTORY and size <= (1 - SHARE_OF_A_PART) * self._most:
                break
            freed = each.remove()
            size -= freed
            if each.span is not None:
                removed[each.kind] = round(max(each.span[1], removed.get(each.kind, 0.0)), 1)
            self._say(note_removal(self._folder, each.name, freed, each.span))
        for part in parts(self._folder):
            with suppress(OSError):
                part.rmdir()
        if size > self._most and not self._is_over:
            self._say(
                f"{self._folder} takes {size / 1e6:,.1f} MB, and nothing more can be removed; "
                "raise records.budget, or move away files that are not the mission's"
            )
        self._is_over = size > self._most

    def _candidates(self, bag: BagWriter | None) -> Iterator[_Removable]:
        for path, span in bag.closed_files().items() if bag else ():
            assert bag is not None
            remove = partial(_unlink, [path], bag.remove)
            yield _Removable(names.BAG, f"{names.BAG}/{path.name}", span, remove)
        yield from self._tables(_BULK)
        yield from self._tables([names.READINGS])
        yield from self._captures()
        for log in sorted((self._folder / names.LOGS).glob("*.log")):
            if log.stat().st_size > 2 * _LOG_KEPT:
                name = f"the older lines of {names.LOGS}/{log.name}"
                yield _Removable(names.LOGS, name, None, partial(_shorten, log))
        yield from self._tables(_HISTORY)

    def _tables(self, kinds: tuple[str, ...] | list[str]) -> Iterator[_Removable]:
        for path in (part / kind for part in parts(self._folder) for kind in kinds):
            if path.exists():
                name = path.relative_to(self._folder).as_posix()
                yield _Removable(path.name, name, span_of(path), partial(_unlink, [path]))

    def _captures(self) -> Iterator[_Removable]:
        found = (self._folder / names.CAPTURE_FILES).glob("*")
        files = sorted((f for f in found if f.stem.isdecimal()), key=lambda file: int(file.stem))
        for first in range(0, len(files), _CAPTURES_AT_ONCE):
            some = files[first : first + _CAPTURES_AT_ONCE]
            name = f"{names.CAPTURE_FILES}/{some[0].name} to {some[-1].name}"
            yield _Removable(names.CAPTURE_FILES, name, None, partial(_unlink, some))


def _unlink(paths: list[Path], remove: Callable[[Path], object] = Path.unlink) -> int:
    freed = sum(path.stat().st_size for path in paths if path.exists())
    for path in paths:
        remove(path)
    return freed


def _shorten(log: Path) -> int:
    """In place, as a process has it open to append to."""
    with log.open("r+b") as file:
        file.seek(-_LOG_KEPT, os.SEEK_END)
        file.readline()
        freed, kept = file.tell(), file.read()
        file.seek(0)
        file.write(kept)
        file.truncate()
    return freed
