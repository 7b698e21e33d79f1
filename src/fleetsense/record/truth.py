"""The robots as they really are, which only the records may know."""

from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message


@dataclass(frozen=True)
class TruePose:
    robot: str
    position: XY
    yaw: float
    energy: float
    contacts: int


@dataclass(frozen=True)
class GroundTruth(Message):
    time: float
    robots: tuple[TruePose, ...]
