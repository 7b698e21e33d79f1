"""What deployment sends."""

from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message, Packet, Ranged


@dataclass(frozen=True)
class DeployBeacon(Packet):
    post: XY
    heading: float = 0.0
    axis: XY = (0.0, 0.0)
    degree: int = 0


@dataclass(frozen=True)
class DeployData(Packet):
    """Whatever numbers a user's own algorithm tells its neighbours."""

    label: str
    values: tuple[float, ...] = ()


@dataclass(frozen=True)
class Ranging:
    """The node's start is at this range from the anchor, which counts from the sender's start."""

    node: str
    anchor: XY
    range: float


@dataclass(frozen=True)
class RangeBeacon(Ranged):
    """Holds no place on the map: everything counts from the sender's own start."""

    beacon: DeployBeacon
    odometry: XY
    still: bool
    measured: tuple[Ranging, ...]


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
    heading: float = 0.0
    turn: bool = False
