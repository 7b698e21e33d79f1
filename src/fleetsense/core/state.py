"""What a robot tells the protocols on board about itself."""

from dataclasses import dataclass
from enum import Enum

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Latched, Message, Stage

HELD = "held until 'fleetsense resume'"
"""The trouble that a robot reports while the fleet is stopped."""
OUT_OF_BATTERY = "out of battery"
"""The trouble of a robot that is down to its reserve, and has no dock to go to."""


class Activity(str, Enum):
    """What a robot is doing. `robot.activity` has the order of priority."""

    STOPPED = "stopped"
    HELD = "held"
    """By the operator's command to the whole fleet."""
    SPENT = "spent"
    RECHARGE = "recharge"
    EVENT = "event"
    POST = "post"
    IDLE = "idle"


class Trouble(str, Enum):
    """The usual things that are wrong with a robot that is alive."""

    STUCK = "stuck"
    LOW_CHARGE = "low charge"
    STALE_POSE = "stale pose"
    NO_FRESH_SCAN = "no fresh scan"
    DOCK_UNUSABLE = "a dock is unusable"
    OFF_THE_MAP = "its pose is off the map"
    CHECKING_POSE = "checking its pose"
    LOST = "lost"
    """A colon and the reason follow."""


@dataclass(frozen=True)
class RobotState(Message):
    """A host's pose, energy and activity."""

    position: XY
    yaw: float
    energy: float
    activity: Activity
    post_number: int
    post_stage: Stage
    trouble: str = ""
    route: tuple[XY, ...] = ()


@dataclass(frozen=True)
class SensorTrouble(Message):
    """What is wrong with a host's measurements; empty if nothing is."""

    trouble: str


@dataclass(frozen=True)
class FleetStop(Latched):
    """Whether every robot is to stand still."""

    stopped: bool


@dataclass(frozen=True)
class StopAck(Message):
    """A robot has the fleet-wide stop, and has told its wheels to stand."""

    robot: str


@dataclass(frozen=True)
class FleetRoster(Message):
    """The robots that must confirm a stop."""

    robots: tuple[str, ...]
