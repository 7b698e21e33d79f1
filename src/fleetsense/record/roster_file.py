"""Keeps the roster across a restart of the base."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.membership import Member, MemberState
from fleetsense.core.names import ROS_NAME
from fleetsense.core.profile import RobotProfile
from fleetsense.record.folder import read_versioned, write_versioned
from fleetsense.roster.registrar import is_sound

FORMAT, VERSION = "fleetsense-roster", 1


class RosterFile:
    """The robots that have joined, left or are out of service. With no path it is in memory."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._kept: Sequence[Member] = ()

    def read(self) -> Sequence[Member]:
        """Raises `InputError` for a damaged file: going on would set a robot in service going."""
        if self._path is None:
            return self._kept
        try:
            content = read_versioned(self._path, FORMAT, VERSION)
            return tuple(map(_member, content["members"]))
        except FileNotFoundError:
            return ()
        except (OSError, ValueError, KeyError, TypeError) as error:
            cure = "mend it, or remove it to go back to the scenario's robots"
            raise InputError(f"{self._path}: holds no roster ({error}); {cure}") from error

    def write(self, members: Sequence[Member]) -> None:
        self._kept = members
        if self._path is not None:
            content = {"members": [*map(asdict, members)]}
            try:
                write_versioned(self._path, FORMAT, VERSION, content, indent=1)
            except OSError as error:
                raise FleetError(f"{self._path} cannot be written ({error.strerror})") from error


def _member(item: dict[str, Any]) -> Member:
    (x, y), given = item["place"], item["profile"]
    profile = RobotProfile(**{**given, "sensors": tuple(given["sensors"])})
    state = MemberState(item["state"])
    if (
        not (ROS_NAME.fullmatch(item["name"]) and is_sound(profile))
        or state is MemberState.STRANGER
    ):
        raise ValueError(f"the entry of {item['name']!r:.80} is unusable")
    return Member(item["name"], state, (float(x), float(y)), profile, bool(item["listed"]))
