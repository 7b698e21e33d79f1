"""What deployment sends."""

from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message, Packet, Ranged


@dataclass(frozen=True)
class DeployBeacon(Packet):
    """Tells the neighbours which place a robot covers."""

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
    """A measured range from a node's start to an anchor, given relative to the sender's start."""

    node: str
    anchor: XY
    range: float


@dataclass(frozen=True)
class RangeBeacon(Ranged):
    """A beacon with no map coordinates: every position is relative to the sender's start."""

    beacon: DeployBeacon
    odometry: XY
    still: bool
    measured: tuple[Ranging, ...]


@dataclass(frozen=True)
class JacobiStep(Packet):
    """One robot's result of one Jacobi iteration of DEED."""

    round: int
    iteration: int
    final: bool
    epsilon: float
    diagonal: XY
    step: XY


@dataclass(frozen=True)
class Post(Message):
    """The place where a robot is to stand while it has no event."""

    number: int
    position: XY
    heading: float = 0.0
    turn: bool = False
