"""`recording.json`: what a recording needs, besides its tables, to go on after a restart."""

import base64
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.record.figures import RobotTotals, Totals
from fleetsense.record.folder import RECORDED_SCENARIO, RECORDING, replace_file
from fleetsense.record.mission_time import Origin
from fleetsense.record.own_mcap import first_track_entry, numbered_files
from fleetsense.record.provenance import RECORDING_FORMAT
from fleetsense.scenario.bundle import BundledFile, ScenarioBundle

VERSION = 1


@dataclass
class Checkpoint:
    """A recording's state. Whatever the track holds after `totals.time` is not yet in it."""

    real: bool = False
    """Whether a real fleet made it, so that no command may clear it unasked."""
    origins: list[Origin] = field(default_factory=list)
    totals: Totals = field(default_factory=Totals)
    parts: int = 0
    rotated_at: float = 0.0
    settled_until: float | None = None
    states: dict[str, str] = field(default_factory=dict)
    """Each node's health at the last rotation."""
    readings: int = 0
    alerts: int = 0
    """Like the readings, those that have been rotated."""
    captures: int = 0
    removed: dict[str, float] = field(default_factory=dict)
    """For each kind of record, the time up to which the budget has removed it."""

    def write(self, folder: Path) -> None:
        content = {"format": RECORDING_FORMAT, "version": VERSION, **asdict(self)}
        replace_file(folder / RECORDING, json.dumps(content) + "\n", durable=self.real)


def read_checkpoint(folder: Path) -> Checkpoint | None:
    """None if there is none, as in the folders of earlier releases, or if it is damaged."""
    path = folder / RECORDING
    try:
        content = json.loads(path.read_bytes())
        kind, version = content.pop("format"), content.pop("version")
        if kind == RECORDING_FORMAT and version != VERSION:
            raise InputError(f"{path}: is a recording of version {version}; upgrade Fleetsense")
        totals = Totals(**content.pop("totals"))
        totals.robots = {name: RobotTotals(**own) for name, own in dict(totals.robots).items()}  # type: ignore[arg-type]
        return Checkpoint(**content, totals=totals)
    except InputError:
        raise
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None


def origins_in_bag(bag: Path) -> list[Origin]:
    """The bag has each track entry under the mission's time, and within it the clock's."""
    origins: list[Origin] = []
    for time, clock in filter(None, map(first_track_entry, numbered_files(bag).values())):
        if not origins or abs(clock - time - origins[-1][0]) > 1:
            origins.append((round(clock - time, 3), time if origins else 0.0))
    return origins


def keep_scenario(folder: Path, bundle: ScenarioBundle) -> bool:
    """For later reports. Returns whether the folder held another."""
    earlier = kept_scenario(folder)
    if earlier != bundle:
        files = {file.path: base64.b64encode(file.content).decode() for file in bundle.files}
        content = {"version": bundle.version, "root": bundle.root, "files": files}
        replace_file(folder / RECORDED_SCENARIO, json.dumps(content), durable=True)
    return earlier is not None and earlier.files != bundle.files


def kept_scenario(folder: Path) -> ScenarioBundle | None:
    try:
        content = json.loads((folder / RECORDED_SCENARIO).read_bytes())
        files = (BundledFile(path, base64.b64decode(t)) for path, t in content["files"].items())
        return ScenarioBundle(content["version"], content["root"], tuple(files))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
