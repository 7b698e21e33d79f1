"""The scenario's `faults`: which processes are killed, when, and for how long."""

import math
from dataclasses import dataclass

from fleetsense.core.errors import suggest
from fleetsense.core.protocol import BASE, DISPATCHER, SINK, TIME_SLACK
from fleetsense.core.yaml_file import YamlFile
from fleetsense.measurements.settings import MAPPER

SECONDS_TO_RESTART = 5.0
"""How long a process of the base is down in the simulator, unless its fault says."""
_PARTS = (DISPATCHER, MAPPER, SINK)


@dataclass(frozen=True)
class Fault:
    """The killing of a host, or of one process of the base, at a time."""

    at: float
    kill: str
    back_at: float = 0.0
    """When it is started again; 0 for never, or at the base for at once."""
    every: float = 0.0
    """Seconds after which it all happens again; 0 for never."""

    def next_kill(self, after: float) -> float:
        if after + TIME_SLACK < self.at:
            return self.at
        return self._last_kill(after) + self.every if self.every else math.inf

    def keeps_down(self, time: float) -> bool:
        if time + TIME_SLACK < self.at:
            return False
        return time - self._last_kill(time) < self.back_at - self.at

    def _last_kill(self, time: float) -> float:
        repeats = (time + TIME_SLACK - self.at) // self.every if self.every else 0
        return self.at + repeats * self.every


def read_faults(file: YamlFile, names: list[str]) -> tuple[Fault, ...]:
    faults: dict[str, Fault] = {}
    for index, item in enumerate(file.data.get("faults", [])):
        name, place = item["kill"], ("faults", index, "kill")
        if name not in (known := [*names, BASE, SINK]):
            problem = f"no robot or sensor is named '{name}'"
            raise file.error(place, f"{problem}; {suggest(name, known)}")
        for other in faults.values():
            if other.kill == name or {name, other.kill} in ({BASE, part} for part in _PARTS):
                raise file.error(place, f"{name} is already killed at {other.at:g} s; keep one")
        faults[name] = _read_fault(file, index)
    return tuple(faults.values())


def _read_fault(file: YamlFile, index: int) -> Fault:
    item = file.data["faults"][index]
    name, at, every = item["kill"], float(item["at"]), float(item.get("every", 0))
    back_at = at + item["down"] if item.get("down") else 0.0
    if "back_at" in item:
        back_at = float(item["back_at"])
        if "down" in item:
            raise file.error(["faults", index, "back_at"], "says the same as down; keep one")
        if back_at <= at:
            raise file.error(["faults", index, "back_at"], f"must be later than at ({at:g} s)")
    if every and not back_at and name not in (BASE, *_PARTS):
        raise file.error(["faults", index, "every"], f"{name} never comes back; add down: SECONDS")
    if 0 < every <= (down := back_at - at if back_at else SECONDS_TO_RESTART):
        raise file.error(["faults", index, "every"], f"must be over the {down:g} s that it is down")
    return Fault(at, name, back_at, every)
