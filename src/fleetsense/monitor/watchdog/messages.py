"""What the watchdog hears, and what it says."""

from dataclasses import dataclass
from enum import Enum

from fleetsense.core.health import Condition
from fleetsense.core.protocol import BASE, SINK, Message

PULSE_PERIOD = 1.0
DISK = f"{BASE}/disk"


def process_name(node: str) -> str:
    """What alarms call a process of the base."""
    return f"{BASE}/{node}"


def in_words(name: str) -> str:
    """`the sink`, `the dispatcher` and so on for the base's; a host's name as it is."""
    if name == SINK:
        return "the sink"
    host, _, node = name.partition("/")
    return f"the {node.replace('_', ' ')}" if host == BASE and node else name


@dataclass(frozen=True)
class Pulse(Message):
    """A process of the base is at work. Its driver sends it, from the thread of its protocols."""

    process: str
    pid: int
    incarnation: int
    is_last: bool = False


@dataclass(frozen=True)
class Restart(Message):
    """Asks the driver to kill a frozen process, so that it is started again."""

    pulse: Pulse
    """Its last."""


@dataclass(frozen=True)
class DiskUse(Message):
    """In bytes: the fullest disk that the base writes to, and the size of the results folder."""

    free: int = 0
    size: int = 0
    records: int = 0


@dataclass(frozen=True)
class ProcessHealth:
    """One process of the base, as the watchdog sees it."""

    process: str
    condition: Condition
    silence: float
    restarts: int


class Kind(str, Enum):
    """What an incident is about."""

    FAILED = "failed"
    LOST = "lost"
    STRANDED = "stranded"
    OUT_OF_BATTERY = "out of battery"
    TROUBLE = "trouble"
    STRANGER = "stranger"
    SILENT = "silent"
    DISK_FULL = "disk full"


@dataclass(frozen=True)
class Incident:
    """Something that needs a person, from its beginning until it is over."""

    node: str
    kind: Kind
    since: float
    text: str

    @property
    def id(self) -> str:
        return f"{self.node}:{self.kind.value}@{self.since:.0f}"


@dataclass(frozen=True)
class Notice(Message):
    """For the webhook: an incident has begun, or is over."""

    incident: Incident
    time: float
    is_over: bool
    text: str


@dataclass(frozen=True)
class BaseHealth(Message):
    """The watchdog's overview."""

    time: float
    processes: tuple[ProcessHealth, ...]
    disk: DiskUse
    incidents: tuple[Incident, ...]
    unsent: int

    def failure_of(self, process: str) -> ProcessHealth | None:
        failed = (each for each in self.processes if each.condition is Condition.FAILED)
        return next((each for each in failed if each.process == process), None)
