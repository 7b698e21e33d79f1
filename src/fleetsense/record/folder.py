"""The folder that a mission's results go to."""

import csv
import io
import json
import shutil
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

from fleetsense.core.errors import InputError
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
JOURNAL_FILES = (JOURNAL, f"{JOURNAL}-wal", "journal.closures.json", DEMAND)
READINGS, ALERTS = "readings.csv", "alerts.csv"
STORE, SPOOLS = "readings.sqlite", "spools"
STORE_FILES = (STORE, f"{STORE}-wal", SPOOLS)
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


def prepare_folder(folder: Path, scenario: Scenario, keep: Collection[str] = ()) -> None:
    """Clears an earlier mission's results away, and refuses to overwrite anything else."""
    try:
        existing = [folder / name for name in _ALL if name not in keep and (folder / name).exists()]
        for path in existing:
            if any(source.resolve().is_relative_to(path.resolve()) for source in scenario.inputs):
                raise InputError(f"{path}: the scenario reads this file; choose another folder")
            if not _holds_results(folder):
                raise InputError(f"{path}: is in the way, and not a result; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path in existing:
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()
        write_summary(folder, {"complete": False})
    except OSError as error:
        problem = f"cannot hold the results ({error.strerror}); choose another folder"
        raise InputError(f"{folder}: {problem}") from error


def spare_a_recording(folder: Path) -> None:
    """Refuses a folder that holds a bag, for commands that could not record it again."""
    if (folder / BAG).exists():
        raise InputError(f"{folder}: holds a recorded bag; move it, or choose another folder")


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


def replace_file(path: Path, text: str) -> None:
    """A process that is killed midway leaves the old file or the new one, never half of one."""
    draft = path.with_name(f".{path.name}.draft")
    draft.write_bytes(text.encode())
    draft.replace(path)


def _holds_results(folder: Path) -> bool:
    try:
        return bool(read_summary(folder)["format"] == FORMAT)
    except (OSError, ValueError, KeyError, TypeError):
        return False
