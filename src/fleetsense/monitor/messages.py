"""What monitoring sends."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Addressed, Message, Packet

NO_ROUTE = 255
"""The hop count of a node that knows no way to the base."""

Version = tuple[int, int]


@dataclass(frozen=True)
class Sighting:
    node: str
    sequence: int
    age: float
    """An age, not a time, so that detection does not depend on the clocks agreeing."""
    position: XY
    energy: float
    incarnation: int = 0
    trouble: str = ""
    moving: bool = False
    poller: str = ""

    @property
    def version(self) -> Version:
        return self.incarnation, self.sequence

    def older(self, seconds: float) -> "Sighting":
        rest = self.position, self.energy, self.incarnation, self.trouble, self.moving
        return Sighting(self.node, self.sequence, self.age + seconds, *rest, self.poller)


@dataclass(frozen=True)
class PollerRoute:
    poller: str
    hops: int


@dataclass(frozen=True)
class Carried:
    """A status report on one hop to its poller."""

    poller: str
    via: str
    sighting: Sighting


@dataclass(frozen=True)
class Heartbeat(Packet):
    """A node's own report, any that ride along with it, and its routes."""

    carried: tuple[Carried, ...]
    """The sender's own comes first."""
    hops: int
    base_sequence: int
    routes: tuple[PollerRoute, ...]
    """Nearest first; a poller lists itself at no hops."""


@dataclass(frozen=True)
class Aggregate(Packet):
    carried: tuple[Carried, ...]


@dataclass(frozen=True)
class PollerReport(Message):
    poller: str
    sequence: int
    sightings: tuple[Sighting, ...]


@dataclass(frozen=True)
class Uplink(Addressed):
    number: int
    reports: tuple[PollerReport, ...]
    delays: tuple[float, ...]
    """How long each report has been on its way."""


@dataclass(frozen=True)
class UplinkAck(Addressed):
    number: int


@dataclass(frozen=True)
class Probe(Packet):
    """Asks who has heard these nodes since."""

    asker: str
    number: int
    suspects: tuple[Sighting, ...]

    @cached_property
    def known(self) -> dict[str, Version]:
        return {sighting.node: sighting.version for sighting in self.suspects}


class Vote(str, Enum):
    CANDIDATE = "candidate"
    POLLER = "poller"
    POLLEE = "pollee"
    SUCCESSOR = "successor"
    """Stands to replace a failed poller."""
    VETO = "veto"
    """A living poller is near enough to do the failed one's work."""


@dataclass(frozen=True)
class Ballot(Packet):
    origin: str
    number: int
    vote: Vote
    hops: int
    reach: int
    failed: str = ""
