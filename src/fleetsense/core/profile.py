"""What the rest of a fleet must know of one robot."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

SENSOR_NAME = re.compile(r"[a-z][a-z0-9_]{0,59}")


def sensor_names(written: str | Iterable[str]) -> tuple[str, ...]:
    """Those in a list, or a text such as 'thermal, gas': each once, in alphabetical order."""
    text = written if isinstance(written, str) else " ".join(map(str, written))
    return tuple(sorted(set(re.findall(r"[^\s,;]+", text.lower()))))


@dataclass(frozen=True)
class RobotProfile:
    """A robot's size, speed, battery and sensors, as its model and its settings give them."""

    model: str
    radius: float
    clearance: float
    """The distance of its centre from walls at which its paths are planned."""
    reach: float
    """How near it must come to an event by a wall."""
    robot_clearance: float
    """The gap that it keeps between its body and another robot's."""
    speed: float
    travel_cost: float
    """Joules for a metre, with what it draws in the time that this takes."""
    idle_watts: float
    full_energy: float
    recharged_energy: float
    """The joules that it has for events when it leaves a dock."""
    sensors: tuple[str, ...] = ()
    """What it carries that an event can ask for, in alphabetical order."""
