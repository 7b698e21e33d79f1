"""What passes between the dispatcher, its robots and its users."""

from dataclasses import dataclass
from enum import Enum
from typing import ClassVar

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message, Relayed, Stage


class Status(str, Enum):
    PENDING = "pending"
    SERVED = "served"
    REFUSED = "refused"
    CANCELLED = "cancelled"


@dataclass(frozen=True)
class EventStatus(Message):
    id: str
    time: float
    position: XY
    stay: float = 0.0
    status: Status = Status.PENDING
    robot: str = ""
    served_at: float = 0.0
    reason: str = ""


@dataclass(frozen=True)
class Order(Relayed):
    toward_base: ClassVar[bool] = False

    number: int
    event_id: str
    position: XY
    stay: float


@dataclass(frozen=True)
class Progress(Relayed):
    position: XY
    energy: float
    order_number: int
    event_id: str
    stage: Stage
    done_at: float
