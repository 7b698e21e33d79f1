"""How long a mission lasts, and how much of its records is kept."""

import math
from dataclasses import dataclass

from fleetsense.core.protocol import MOST_SECONDS
from fleetsense.core.settings import SettingError, Settings, setting
from fleetsense.core.yaml_file import THOUSANDS, Schema, YamlFile, parse_number

ENDLESS = "endless"
DAY = 86_400.0
_LEAST_BUDGET = 0.001
_SHORTEST_PART = 10.0
_SHARE_OF_A_STORE = 0.1

DURATION: Schema = {
    "type": ["number", "string"],
    "minimum": 0.1,
    "maximum": MOST_SECONDS,
    "examples": [ENDLESS],
    "description": f"the mission's length in seconds, or {ENDLESS}",
}


@dataclass(frozen=True)
class RecordSettings(Settings):
    """The scenario's `records`."""

    budget: float = setting(
        0.0, "Gigabytes that the results folder may take. With 0, nothing is removed.", most=1e6
    )
    rotate: float = setting(
        0.0,
        "Seconds after which tables and bag start new files. With 0, a day if the mission is "
        "endless or has a budget, and otherwise never.",
        most=MOST_SECONDS,
    )
    keep: float = setting(
        DAY,
        "Seconds for which the dispatcher and its journal remember an event that has ended.",
        least=60.0,
        most=MOST_SECONDS,
    )
    standing: float = setting(
        0.0,
        "Seconds between the track's samples while no robot moves. With 0, none is left out.",
        most=3600.0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, least in (("budget", _LEAST_BUDGET), ("rotate", _SHORTEST_PART)):
            if 0 < (value := getattr(self, key)) < least:
                raise SettingError(key, f"{value:g} is too little; use {least:g} or more, or 0")

    @property
    def most_bytes(self) -> float:
        return self.budget * 1e9 or math.inf

    @property
    def most_store_bytes(self) -> float:
        """For the mapper's store and for the collector's, each."""
        return self.most_bytes * _SHARE_OF_A_STORE

    def period(self, duration: float) -> float:
        """Seconds from one rotation to the next."""
        return self.rotate or (DAY if self.budget or math.isinf(duration) else math.inf)


def read_duration(file: YamlFile) -> float | None:
    """None if the scenario names none."""
    given = file.data.get("duration")
    if not isinstance(given, str):
        return None if given is None else float(given)
    if given.strip().lower() == ENDLESS:
        return math.inf
    seconds = None if THOUSANDS.fullmatch(given) else parse_number(given.replace(",", "."))
    if seconds is None or not DURATION["minimum"] <= seconds <= MOST_SECONDS:
        problem = f"expected a number, found {given!r:.60} ({DURATION['description']})"
        raise file.error(["duration"], problem)
    return seconds
