"""Keeps the operator's closures across a restart of the dispatcher."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from fleetsense.building.closures import closed_area
from fleetsense.building.messages import Closure
from fleetsense.core.errors import FleetError, InputError
from fleetsense.record.folder import read_versioned, replace_file

FORMAT, VERSION = "fleetsense-closures", 1


class ClosureFile:
    """The file beside the journal that lists the closures. With no journal it is in memory."""

    def __init__(self, journal: Path | None) -> None:
        self._path = journal and journal.with_suffix(".closures.json")
        self._kept: Sequence[Closure] = ()

    def read(self) -> Sequence[Closure]:
        """Raises `InputError` for a damaged file: going on would open what was closed."""
        if self._path is None:
            return self._kept
        try:
            content = read_versioned(self._path, FORMAT, VERSION)
            closures = [
                Closure(str(item["id"]), tuple((float(x), float(y)) for x, y in item["corners"]))
                for item in content["closures"]
            ]
            for closure in closures:
                closed_area(closure)
        except FileNotFoundError:
            return ()
        except (OSError, ValueError, KeyError, TypeError) as error:
            cure = "mend it, or remove it and close the areas again"
            raise InputError(f"{self._path}: holds no closures ({error}); {cure}") from error
        return closures

    def write(self, closures: Sequence[Closure]) -> None:
        self._kept = closures
        if self._path is not None:
            content = {"format": FORMAT, "version": VERSION, "closures": [*map(asdict, closures)]}
            try:
                replace_file(self._path, json.dumps(content))
            except OSError as error:
                raise FleetError(f"{self._path} cannot be written ({error.strerror})") from error
