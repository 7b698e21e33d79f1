"""What the sink tells the base about the nodes."""

from dataclasses import dataclass
from enum import Enum

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message


class Health(str, Enum):
    """Whether a host is taken to be alive."""

    ALIVE = "alive"
    SUSPECT = "suspect"
    FAILED = "failed"


class Condition(str, Enum):
    """Health, with what is known of the cause."""

    ALIVE = "alive"
    SUSPECT = "suspect"
    CUT_OFF = "cut off"
    FAILED = "failed"
    NEVER_SEEN = "never seen"

    @property
    def health(self) -> Health:
        coarser = {Condition.CUT_OFF: Health.SUSPECT, Condition.NEVER_SEEN: Health.FAILED}
        return coarser.get(self) or Health(self.value)


class AlarmReason(str, Enum):
    """How an alarm's reason begins, unless the reason is a new trouble."""

    NEVER_HEARD = "never heard"
    SILENT = "silent"
    HEARD_AGAIN = "heard again"
    RESTARTED = "restarted"
    NO_LONGER = "no longer"


@dataclass(frozen=True)
class Alarm(Message):
    """A change in one host's health or trouble."""

    time: float
    node: str
    state: Health
    reason: str
    condition: Condition = Condition.ALIVE
    trouble: str = ""


@dataclass(frozen=True)
class NodeHealth:
    """One host, as the sink sees it."""

    node: str
    state: Health
    condition: Condition
    trouble: str
    silence: float
    position: XY
    energy: float
    poller: str


@dataclass(frozen=True)
class FleetHealth(Message):
    """The sink's overview of every host."""

    time: float
    nodes: tuple[NodeHealth, ...]
