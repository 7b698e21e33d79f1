"""The shape of every protocol: a state machine with no I/O and no clock of its own."""

import math
import zlib
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar

import numpy as np

from fleetsense.core.errors import InputError

BASE = "base"
"""The name of the host that runs the dispatcher and the sink."""
DISPATCHER = "dispatcher"
"""The name by which a scenario kills the base's dispatcher."""
SINK = "base/monitor"
"""The name by which the sink is killed. Its slash keeps it apart from any robot's."""

NOT_IN_ROS = {"in_ros": False}
"""The metadata of a field that a released ROS message lacks. It arrives as its default."""
MOST_SECONDS = 1e8
TIME_SLACK = 1e-6
"""Times closer than this are equal; sums of periods are inexact."""
_LATEST_COPY = 30_000
"""Milliseconds by which a copy of a packet can be late."""


@dataclass(frozen=True)
class Message:
    """Reaches the other protocols of the same host."""


@dataclass(frozen=True)
class Latched(Message):
    """Goes from the base to every host, reliably, and also to one that starts later.

    The emulated radio does not apply. Only the latest of a kind is kept, while its sender runs.
    """


@dataclass(frozen=True)
class Packet(Message):
    """Goes by radio to the other hosts in range, and may be lost."""

    heard_on_board: ClassVar[bool] = False
    """Whether the other protocols of the sender's own host get it too."""

    sender: str


@dataclass(frozen=True)
class Addressed(Packet):
    """A packet that only one neighbour takes."""

    via: str


@dataclass(frozen=True)
class Ranged(Packet):
    """A packet whose range the receiving radio measures."""

    range: float


@dataclass(frozen=True)
class Relayed(Packet):
    """A packet between one robot and the base, which other robots pass along."""

    toward_base: ClassVar[bool] = True
    is_for_all: ClassVar[bool] = False

    robot: str
    sequence: int


@dataclass(frozen=True)
class Routed(Relayed):
    """A relayed packet that monitors pass on even under GridSD, where heads carry the others."""


class Stage(str, Enum):
    """How far a robot is with a journey."""

    IDLE = "idle"
    UNDERWAY = "underway"
    DONE = "done"
    BLOCKED = "blocked"


class Protocol(ABC):
    """Is handed a message or the time, and returns the messages to send."""

    listens: tuple[type[Message], ...] = ()
    sends: tuple[type[Message], ...] = ()

    next_wake: float = 0.0
    """When `wake` is due. Either call may change it."""

    @abstractmethod
    def receive(self, message: Message, now: float) -> list[Message]: ...

    def wake(self, now: float) -> list[Message]:
        self.next_wake = math.inf
        return []

    def leap(self, seconds: float) -> None:  # noqa: B027
        """The clock has been set forward by so much, though no time has passed."""

    def audience(self, packet: Packet, now: float) -> Collection[str] | None:
        """The hosts that need a packet, if not all in range do. Others may hear it all the same.

        Asked once for each packet that it sends, of a kind that it also listens to.
        """
        return None


def interface_name(kind: type) -> str:
    """The name of the ROS message that a dataclass travels as: its own, unless it gives one."""
    return str(getattr(kind, "ros_name", kind.__name__))


class Serial:
    """Sequence numbers based on the time, so that they keep rising across a restart."""

    def __init__(self) -> None:
        self._last = 0

    def next(self, now: float) -> int:
        self._last = max(self._last + 1, int(now * 1000))
        return self._last


def is_news(number: int, known: int) -> bool:
    """Compares a `Serial`'s numbers. One far below is no late copy: the sender's clock was set."""
    return not known - _LATEST_COPY <= number <= known


def next_multiple(now: float, period: float) -> float:
    """The first multiple of the period after now: a late wake-up does not shift the next."""
    return (math.floor((now + TIME_SLACK) / period) + 1) * period


def random_stream(seed: int, *names: str) -> np.random.Generator:
    """A generator for one purpose, which the draws of other purposes do not disturb."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number of 0 or more, not {seed!r}")
    return np.random.default_rng([seed, *(zlib.crc32(name.encode()) for name in names)])
