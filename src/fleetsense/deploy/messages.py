"""What deployment sends."""

from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message, Packet


@dataclass(frozen=True)
class DeployBeacon(Packet):
    post: XY


@dataclass(frozen=True)
class JacobiStep(Packet):
    round: int
    iteration: int
    final: bool
    epsilon: float
    diagonal: XY
    step: XY


@dataclass(frozen=True)
class Post(Message):
    number: int
    position: XY
