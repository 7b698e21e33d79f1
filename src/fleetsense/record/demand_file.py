"""Keeps the events that the demand is learnt from across a restart of the base."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from fleetsense.deploy.learning.history import PastEvent
from fleetsense.record.folder import read_versioned, write_versioned

FORMAT, VERSION = "fleetsense-demand", 1


class DemandFile:
    """A small JSON file; with no path it is in memory. Trouble with it never stops the learner."""

    def __init__(
        self, path: Path | None, warn: Callable[[str], object] = lambda text: None
    ) -> None:
        self._path, self._warn = path, warn
        self._kept: Sequence[PastEvent] = ()

    def read(self) -> Sequence[PastEvent]:
        if self._path is None:
            return self._kept
        try:
            content = read_versioned(self._path, FORMAT, VERSION)
            return list(map(_event_in, content["events"]))
        except FileNotFoundError:
            return ()
        except (OSError, ValueError, KeyError, TypeError) as error:
            self._set_aside(self._path, error)
            return ()

    def write(self, events: Sequence[PastEvent]) -> None:
        self._kept = events
        if self._path is None:
            return
        rows = [
            {"id": e.id, "time": e.time, "x": e.position[0], "y": e.position[1]} for e in events
        ]
        try:
            write_versioned(self._path, FORMAT, VERSION, {"events": rows})
        except OSError as error:
            self._warn(
                f"{self._path} cannot be written ({error.strerror}), so a restart would forget "
                "the latest events; make room, or set the parameter store"
            )

    def _set_aside(self, path: Path, error: Exception) -> None:
        """Only a file is moved. Where that fails, nothing is written over it."""
        problem, aside = f"{path}: holds no learnt events ({error})", f"{path}.unread"
        with suppress(OSError):
            if path.is_file() and not Path(aside).exists():
                path.rename(aside)
                self._warn(f"{problem}; it is now {aside}, and learning starts afresh")
                return
        self._path = None
        self._warn(f"{problem}; move it away, or what is learnt now ends with this process")


def _event_in(row: dict[str, float]) -> PastEvent:
    time, x, y = (float(row[key]) for key in ("time", "x", "y"))
    if not math.isfinite(time + x + y):
        raise ValueError(f"the event {row['id']} has no finite time and place")
    return PastEvent(time, str(row["id"]), (x, y))
