"""What the sink tells the protocols at the base about a node."""

from dataclasses import dataclass
from enum import Enum

from fleetsense.core.protocol import Message


class Health(str, Enum):
    ALIVE = "alive"
    SUSPECT = "suspect"
    FAILED = "failed"


@dataclass(frozen=True)
class Alarm(Message):
    time: float
    node: str
    state: Health
    reason: str
