"""The robots as they really are, which only the records may know."""

from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message


@dataclass(frozen=True)
class TruePose:
    """One robot as it really is."""

    robot: str
    position: XY
    yaw: float
    energy: float
    contacts: int


@dataclass(frozen=True)
class GroundTruth(Message):
    """Every robot as it really is, at one moment."""

    time: float
    robots: tuple[TruePose, ...]


TRAFFIC_PERIOD = 10.0


@dataclass(frozen=True)
class Traffic(Message):
    """The radio packets that a host has sent in the period that ends now."""

    time: float
    host: str
    sent: int
