"""Keeps the watchdog's ledger across restarts."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fleetsense.core.errors import InputError
from fleetsense.monitor.watchdog.ledger import Ledger
from fleetsense.monitor.watchdog.messages import Incident, Kind, Notice
from fleetsense.record.folder import write_versioned

FORMAT, VERSION = "fleetsense-incidents", 1


class IncidentFile:
    """The open incidents and the unsent notices. Alarms go on if it cannot be read or written."""

    def __init__(self, path: Path, warn: Callable[[str], object]) -> None:
        self._path, self._warn = path, warn
        self.is_behind = False
        """Whether the last write failed, as on a full disk."""

    def read(self) -> Ledger:
        try:
            content = json.loads(self._path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return Ledger(save=self.write)
        except (OSError, ValueError) as error:
            return self._start_afresh(error)
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError(f"{self._path}: is no file of incidents; name another")
        if (version := content.get("version")) != VERSION:
            raise InputError(f"{self._path}: has version {version}; upgrade Fleetsense")
        try:
            incidents, unsent = map(_incident, content["open"]), map(_notice, content["unsent"])
            return Ledger(incidents, unsent, self.write)
        except (ValueError, KeyError, TypeError) as error:
            return self._start_afresh(error)

    def write(self, ledger: Ledger) -> None:
        content = {
            "open": list(map(asdict, ledger.incidents)),
            "unsent": list(map(asdict, ledger.unsent)),
        }
        was_behind, self.is_behind = self.is_behind, False
        try:
            write_versioned(self._path, FORMAT, VERSION, content)
        except OSError as error:
            self.is_behind = True
            if not was_behind:
                self._warn(f"{self._path}: the incidents cannot be kept ({error.strerror})")

    def _start_afresh(self, error: Exception) -> Ledger:
        aside = self._path.with_name(f"{self._path.name}.damaged")
        try:
            if not self._path.is_file():
                raise InputError(f"{self._path}: is no file; name another")
            self._path.replace(aside)
        except OSError as failure:
            raise InputError(f"{self._path}: {failure.strerror}; name another file") from error
        self._warn(f"{self._path}: is damaged ({error}), and was moved to {aside.name}")
        return Ledger(save=self.write)


def _incident(item: dict[str, Any]) -> Incident:
    return Incident(str(item["node"]), Kind(item["kind"]), float(item["since"]), str(item["text"]))


def _notice(item: dict[str, Any]) -> Notice:
    words = bool(item["is_over"]), str(item["text"])
    return Notice(_incident(item["incident"]), float(item["time"]), *words)
