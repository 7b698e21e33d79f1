"""What passes between the dispatcher, its robots and its users."""

import math
from dataclasses import dataclass, field
from enum import Enum
from typing import ClassVar

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import NOT_IN_ROS, Latched, Message, Relayed, Stage

CENTRAL = 0
"""The issuer of the base's orders. A grid head's is the number of its cell."""
MOST_PRIORITY = 1000
CAPTURE_FAILED = "capture failed"
"""How the reason of a served event begins, if it has one."""


class Status(str, Enum):
    """Whether an event is still open, or how it ended."""

    PENDING = "pending"
    SERVED = "served"
    REFUSED = "refused"
    CANCELLED = "cancelled"


class Refusal(str, Enum):
    """The kinds of reason for which an event is refused."""

    UNREACHABLE = "unreachable"
    TOO_LATE = "too late"
    NO_ENERGY = "no energy"
    NO_SENSOR = "no sensor"
    TOO_MANY = "too many"
    INVALID = "invalid"
    NOT_SAVED = "not saved"

    def because(self, details: object) -> str:
        """The text of `EventStatus.reason`."""
        return f"{self.value}: {details}"


class Wait(str, Enum):
    """The kinds of reason for which an event waits although robots are free."""

    BLOCKED = "blocked"
    CLOSED = "closed"

    def because(self, details: object) -> str:
        """The text of `EventStatus.reason`."""
        return f"{self.value}: {details}"


@dataclass(frozen=True)
class EventStatus(Message):
    """An event, and what has become of it so far."""

    id: str
    time: float
    position: XY
    stay: float = 0.0
    status: Status = Status.PENDING
    robot: str = ""
    served_at: float = 0.0
    reason: str = ""
    priority: int = 0
    deadline: float = 0.0
    """Seconds after `time` by which a robot must have arrived; 0 for none, or once it has."""
    reporter: str = ""
    """The static sensor that made up the id, if one did."""
    needs: tuple[str, ...] = field(default=(), metadata=NOT_IN_ROS)
    """The sensors that its robot must carry. Under ROS, `EventNeeds` tells them."""

    @property
    def due(self) -> float:
        return self.time + self.deadline if self.deadline else math.inf


@dataclass(frozen=True)
class EventNeed:
    """The sensors that the robot for one event must carry."""

    event_id: str
    sensors: tuple[str, ...]


@dataclass(frozen=True)
class EventNeeds(Latched):
    """The pending events that ask for a sensor, and any that was just refused."""

    events: tuple[EventNeed, ...]

    @property
    def by_event(self) -> dict[str, tuple[str, ...]]:
        return {need.event_id: need.sensors for need in self.events}


@dataclass(frozen=True)
class EventNote(Message):
    """What an event's reason is to be once it is served."""

    event_id: str
    text: str


@dataclass(frozen=True)
class Order(Relayed):
    """Sends a robot to an event or a dock; with neither, it releases the robot."""

    toward_base: ClassVar[bool] = False

    number: int
    event_id: str
    position: XY
    stay: float
    recharge: bool = False
    issuer: int = CENTRAL


@dataclass(frozen=True)
class Visit:
    """A robot's record of an event that it has served."""

    event_id: str
    arrived_at: float
    done_at: float
    issuer: int


@dataclass(frozen=True)
class Progress(Relayed):
    """A robot's report to its dispatcher, which also acknowledges its latest order."""

    position: XY
    energy: float
    order_number: int
    event_id: str
    stage: Stage
    done_at: float
    arrived_at: float = 0.0
    joules_per_metre: float = 0.0
    recharging: bool = False
    issuer: int = CENTRAL
    addressee: int = CENTRAL
    stopped: bool = False
    earlier: tuple[Visit, ...] = ()
    """Its last visits, repeated because a new order may have crossed the report of one."""

    @property
    def visits(self) -> tuple[Visit, ...]:
        latest = Visit(self.event_id, self.arrived_at, self.done_at, self.issuer)
        return (*self.earlier, latest) if self.stage is Stage.DONE else self.earlier

    @property
    def free(self) -> bool:
        return self.stage is Stage.IDLE and not (self.recharging or self.stopped or self.energy < 0)


@dataclass(frozen=True)
class Stimulus(Message):
    """Something that a static sensor's hardware has noticed."""

    id: str
    position: XY
    stay: float = 0.0
    priority: int = 0
    deadline: float = 0.0
    needs: tuple[str, ...] = field(default=(), metadata=NOT_IN_ROS)


@dataclass(frozen=True)
class Detection(Relayed):
    """A static sensor's report of an event. It is repeated until a `Receipt` comes."""

    heard_on_board: ClassVar[bool] = True

    position: XY
    """The sensor's own position."""
    event: EventStatus


@dataclass(frozen=True)
class Receipt(Relayed):
    """Tells a static sensor that its detection is in the journal."""

    toward_base: ClassVar[bool] = False
    heard_on_board: ClassVar[bool] = True

    event_id: str


@dataclass(frozen=True)
class WatchRequest(Message):
    """The places where a robot is to stand watch, as long as nothing is more urgent."""

    ros_name: ClassVar[str] = "Postings"

    places: tuple[XY, ...]
