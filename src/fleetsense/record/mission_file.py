"""Keeps the static sensors' missions across a restart of their planner."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fleetsense.core.errors import FleetError, InputError
from fleetsense.missions.history import MissionHistory
from fleetsense.missions.messages import Mission
from fleetsense.record.folder import read_versioned, write_versioned

FORMAT, VERSION = "fleetsense-missions", 1


class MissionFile:
    """The planner's journal. Without a path it is kept in memory."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._kept: MissionHistory | None = None

    def read(self) -> MissionHistory | None:
        """Raises `InputError` for a damaged file: going on would end the missions unasked."""
        if self._path is None:
            return self._kept
        try:
            content = read_versioned(self._path, FORMAT, VERSION)
            if not math.isfinite(began := float(content["began"])):
                raise ValueError("its start is no time")
            return MissionHistory(
                began=began,
                running=tuple(map(_mission_in, content["running"])),
                played=tuple((float(at), _mission_in(item)) for at, item in content["played"]),
            )
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, TypeError) as error:
            cure = "mend it, or remove it and give the missions again"
            raise InputError(f"{self._path}: holds no missions ({error}); {cure}") from error

    def write(self, history: MissionHistory) -> None:
        self._kept = history
        if self._path is not None:
            try:
                write_versioned(self._path, FORMAT, VERSION, asdict(history))
            except OSError as error:
                raise FleetError(f"{self._path} cannot be written ({error.strerror})") from error


def _mission_in(item: dict[str, Any]) -> Mission:
    mission = Mission(
        id=str(item["id"]),
        lifetime=float(item["lifetime"]),
        points=tuple((float(x), float(y)) for x, y in item["points"]),
        probability=float(item["probability"]),
    )
    mission.check()
    return mission
