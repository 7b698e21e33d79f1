"""The folder that a mission's results go to."""

import csv
import io
import json
import math
import os
import shutil
from collections.abc import Collection, Iterable, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

from fleetsense.core.errors import InputError
from fleetsense.record.provenance import FolderLock, is_marked_real, runs_on_the_calendar
from fleetsense.scenario import Scenario

FORMAT = "fleetsense-results"
VERSION = 1

TRACK, EVENTS, ALARMS = "track.csv", "events.csv", "alarms.csv"
SUMMARY, REPORT, BAG, LOGS = "summary.json", "report.html", "bag", "logs"
HEALTH, SENSORS, MISSIONS = "health.csv", "sensors.csv", "missions.csv"
MESSAGES, WHAT_IF = "messages.csv", "what-if"
PATROL = "patrol.csv"
MAPS = "quantity-maps"
CAPTURES, CAPTURE_FILES, CAPTURE_STORE = "captures.csv", "event-captures", "captures.sqlite"
CAPTURE_STORE_FILES = (CAPTURE_STORE, f"{CAPTURE_STORE}-wal")
JOURNAL = "journal.sqlite"
POSES = "poses"
DEMAND = "demand.json"
MISSION_JOURNAL = "journal.missions.json"
ROSTER = "roster.json"
JOURNAL_FILES = (
    JOURNAL,
    ROSTER,
    MISSION_JOURNAL,
    f"{JOURNAL}-wal",
    "journal.closures.json",
    DEMAND,
)
READINGS, ALERTS = "readings.csv", "alerts.csv"
STORE, SPOOLS = "readings.sqlite", "spools"
STORE_FILES = (STORE, f"{STORE}-wal", SPOOLS)
OF_THE_BASE = (LOGS, *JOURNAL_FILES, *STORE_FILES, *CAPTURE_STORE_FILES)
"""What other processes write, which may have started before the recorder."""
RECORDING, RECORDED_SCENARIO = "recording.json", "recording.scenario.json"
ROTATED, REMOVED = "rotated", "removed.csv"
_OF_A_LONG_MISSION = (RECORDING, RECORDED_SCENARIO, ROTATED, REMOVED)
_LONGEST_HEADER = 40
_ALL = (
    READINGS,
    ALERTS,
    *STORE_FILES,
    TRACK,
    EVENTS,
    ALARMS,
    HEALTH,
    MESSAGES,
    WHAT_IF,
    SENSORS,
    MISSIONS,
    PATROL,
    SUMMARY,
    REPORT,
    BAG,
    LOGS,
    POSES,
    *JOURNAL_FILES,
    *(MAPS, CAPTURES, CAPTURE_FILES, *CAPTURE_STORE_FILES),
)


def prepare_folder(
    folder: Path, scenario: Scenario, keep: Collection[str] = (), overwrite: bool = False
) -> None:
    """Clears an earlier mission's results away, and refuses to overwrite anything else.

    A real fleet's records go only with `overwrite`, and never while they are being written.
    """
    try:
        is_ours = holds_results(folder)
        names = (*_ALL, *_OF_A_LONG_MISSION) if _has_checkpoint(folder) else _ALL
        existing = [
            folder / name for name in names if name not in keep and (folder / name).exists()
        ]
        if not _has_checkpoint(folder) and _is_long(scenario):
            for path in filter(Path.exists, (folder / name for name in _OF_A_LONG_MISSION)):
                raise InputError(f"{path}: is in the way, and not a result; choose another folder")
        for path in existing:
            if any(source.resolve().is_relative_to(path.resolve()) for source in scenario.inputs):
                raise InputError(f"{path}: the scenario reads this file; choose another folder")
            if not is_ours:
                raise InputError(f"{path}: is in the way, and not a result; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        with closing(FolderLock(folder)):
            if not overwrite:
                spare_real_records(folder)
                within = (path for path in existing if path.is_dir() and not path.is_symlink())
                for summary in chain.from_iterable(path.rglob(SUMMARY) for path in within):
                    spare_real_records(summary.parent)
            # These two go last, as they show whose the rest is.
            for path in sorted(existing, key=lambda path: path.name in (SUMMARY, RECORDING)):
                if path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path)
                else:
                    path.unlink()
            write_summary(folder, {"complete": False})
    except OSError as error:
        problem = f"cannot hold the results ({error.strerror}); choose another folder"
        raise InputError(f"{folder}: {problem}") from error


def holds_real_records(folder: Path) -> bool:
    """Earlier releases left no mark, so there the clock tells; in doubt, they are real."""
    if (marked := is_marked_real(folder / RECORDING)) is not None:
        return marked
    if not holds_results(folder) or not any((folder / n).exists() for n in (BAG, JOURNAL)):
        return False
    if (on_calendar := runs_on_the_calendar(folder / BAG, folder / JOURNAL)) is not None:
        return on_calendar
    has_rows = (folder / TRACK).exists() and (folder / TRACK).stat().st_size > _LONGEST_HEADER
    is_of_a_run = any((folder / name).exists() for name in (LOGS, POSES))
    return has_rows and (folder / JOURNAL).exists() and not is_of_a_run


def spare_real_records(folder: Path) -> None:
    if holds_real_records(folder):
        raise InputError(
            f"{folder}: holds a real fleet's records; choose another folder, or delete them with "
            "--overwrite (overwrite:=true for a launch file)"
        )


def spare_a_recording(folder: Path, overwrite: bool = False) -> None:
    """Refuses a folder that holds a bag, for commands that could not record it again."""
    if not overwrite and (folder / BAG).exists():
        spare_real_records(folder)
        cure = "move it, choose another folder, or delete it with --overwrite"
        raise InputError(f"{folder}: holds a recorded bag; {cure}")


def write_summary(folder: Path, figures: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, "version": VERSION, **figures}, indent=2, allow_nan=False)
    replace_file(folder / SUMMARY, text + "\n")


def read_summary(folder: Path) -> dict[str, Any]:
    summary: dict[str, Any] = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    return summary


def csv_text(rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def as_text(text: str) -> str:
    """Escapes text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@\t\r")) else text


def from_text(cell: str) -> str:
    return cell[1:] if as_text(cell[1:]) == cell else cell


def read_versioned(path: Path, name: str, version: int) -> Any:
    """The content of one of our JSON files. Raises `ValueError` for another format or version."""
    content = json.loads(path.read_bytes())
    if (content["format"], content["version"]) != (name, version):
        raise ValueError("it is of another format or a later version")
    return content


def write_versioned(
    path: Path, name: str, version: int, content: dict[str, Any], indent: int | None = None
) -> None:
    """Makes its folder too. Raises `OSError`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, json.dumps({"format": name, "version": version, **content}, indent=indent))


def replace_file(path: Path, text: str, durable: bool = False) -> None:
    """A process that is killed midway leaves the old file or the new one, never half of one.

    If it is durable, so does a power cut.
    """
    draft = path.with_name(f".{path.name}.draft")
    with draft.open("wb") as file:
        file.write(text.encode())
        if durable:
            file.flush()
            os.fsync(file.fileno())
    draft.replace(path)


def holds_results(folder: Path) -> bool:
    try:
        return bool(read_summary(folder)["format"] == FORMAT)
    except (OSError, ValueError, KeyError, TypeError):
        return _has_checkpoint(folder)


def _has_checkpoint(folder: Path) -> bool:
    return is_marked_real(folder / RECORDING) is not None


def _is_long(scenario: Scenario) -> bool:
    return math.isfinite(scenario.records.period(scenario.duration))
