"""What a robot reads from its base, sends to it, and tells the robots near it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from fleetsense.core.geometry import ORIGIN, XY, Array, Pose
from fleetsense.core.protocol import Message, Packet


@dataclass(frozen=True)
class Location(Message):
    """A pose from the robot's localisation."""

    time: float
    pose: Pose
    """In the map frame."""
    age: float = 0.0
    """How old it was on arrival, where its stamp is known to be of the robot's own clock."""


@dataclass(frozen=True)
class Odometry(Message):
    """A pose from the wheels, in a frame of their own. It is smooth, and drifts."""

    time: float
    pose: Pose
    age: float = 0.0
    """As a `Location`'s."""


@dataclass(frozen=True)
class Fix(Message):
    """A localiser's belief, in the map frame. It comes now and then, and may jump."""

    time: float
    pose: Pose


@dataclass(frozen=True)
class GivenPose(Message):
    """Where an operator says that the robot is, in the map frame."""

    pose: Pose


@dataclass(frozen=True)
class Scan(Message):
    """One sweep of the lidar."""

    time: float
    first_angle: float
    angle_step: float
    read: Callable[[float], Array]
    """The ranges up to a limit: infinite where a beam met nothing, NaN where it tells nothing.

    Until `ScanFilter` has cleaned it, there is also 0 for either, and -inf for too close.
    A function, so that the simulator casts beams only when a robot looks, and only as far.
    """
    mount: Pose = ORIGIN
    """Where the lidar sits on the robot."""
    age: float = 0.0
    """How old it was on arrival, by its stamp."""
    has_echo: bool = True
    """False if no beam met anything, where that is known without casting them."""

    def read_by(self, read: Callable[[float], Array]) -> "Scan":
        """The same sweep with other ranges."""
        # Spelt out, as `dataclasses.replace` is slower and this runs for every scan.
        return Scan(
            self.time, self.first_angle, self.angle_step, read, self.mount, self.age, self.has_echo
        )


@dataclass(frozen=True)
class TopicProblems(Message):
    """What is wrong with the robot's topics; nothing, once it is mended."""

    problems: tuple[str, ...]


@dataclass(frozen=True)
class Charge(Message):
    """A reading of the battery."""

    share: float
    """Of the usable range: 1 when full, and 0 or less where the robot gives out."""


@dataclass(frozen=True)
class Velocity(Message):
    """A command to the wheels."""

    linear: float = 0.0
    angular: float = 0.0


STOP = Velocity()


NO_DOCK = -1


@dataclass(frozen=True)
class DockClaim(Packet):
    """A robot's place in the queue for a dock."""

    dock: int
    share: float
    has_turn: bool
    charging: bool
    must: bool
    seconds: float


class Urgency(IntEnum):
    """How much a journey matters in traffic. The greater has the right of way."""

    IDLE = 0
    POST = 1
    STAYING = 2
    EVENT = 3


Rank = tuple[Urgency, str, int]
"""Urgency, leader and depth. The greater has the right of way."""


@dataclass(frozen=True)
class Intent(Packet):
    """Where a robot is and means to drive, so that those near it keep clear."""

    position: XY
    yaw: float
    speed: float
    path: tuple[XY, ...]
    urgency: Urgency
    leader: str
    depth: int
    asking: bool
    making_way: bool
    immobile: bool

    @property
    def rank(self) -> Rank:
        return self.urgency, self.leader, self.depth

    @cached_property
    def way(self) -> Array:
        """The path as a polyline; a robot that stands has one of no length."""
        return np.array(self.path or (self.position, self.position))
