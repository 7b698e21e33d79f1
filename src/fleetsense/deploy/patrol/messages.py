"""What a patrol sends."""

from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message, Packet

NO_TARGET = -1


@dataclass(frozen=True)
class Patroller:
    """One robot's place in the patrol."""

    robot: str
    time: float
    position: XY
    away: bool = False
    target: int = NO_TARGET
    arrival: float = 0.0
    pace: float = 1.0
    """The time that it takes, over the time at top speed."""
    interval: float = 0.0


@dataclass(frozen=True)
class PatrolBeacon(Packet):
    """What the sender knows of the robots, and of each point's last visit."""

    robots: tuple[Patroller, ...]
    visited: tuple[float, ...]


@dataclass(frozen=True)
class PatrolStatus(Message):
    """How long each point has waited, as far as the base has heard."""

    time: float
    interval: float
    """The seconds between visits that the robots aim for; 0 if none patrols."""
    points: tuple[XY, ...]
    waits: tuple[float, ...]
