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
    """One heartbeat's news of a node, as others pass it on."""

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
        # Spelt out, as `dataclasses.replace` is slower and this runs for every hop.
        return Sighting(
            node=self.node,
            sequence=self.sequence,
            age=self.age + seconds,
            position=self.position,
            energy=self.energy,
            incarnation=self.incarnation,
            trouble=self.trouble,
            moving=self.moving,
            poller=self.poller,
        )


@dataclass(frozen=True)
class PollerRoute:
    """A poller, and the sender's distance from it in hops."""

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
    """Other nodes' reports that did not fit in a heartbeat."""

    carried: tuple[Carried, ...]


@dataclass(frozen=True)
class PollerReport(Message):
    """The nodes that one poller has heard since its last report."""

    poller: str
    sequence: int
    sightings: tuple[Sighting, ...]


@dataclass(frozen=True)
class Uplink(Addressed):
    """Pollers' reports on one hop to the sink. It is repeated until acknowledged."""

    number: int
    reports: tuple[PollerReport, ...]
    delays: tuple[float, ...]
    """How long each report has been on its way."""


@dataclass(frozen=True)
class UplinkAck(Addressed):
    """Acknowledges an `Uplink`."""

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
    """What a ballot announces."""

    CANDIDATE = "candidate"
    POLLER = "poller"
    POLLEE = "pollee"
    SUCCESSOR = "successor"
    """Stands to replace a failed poller."""
    VETO = "veto"
    """A living poller is near enough to do the failed one's work."""


@dataclass(frozen=True)
class Ballot(Packet):
    """One step in the election of pollers, flooded for a few hops."""

    origin: str
    number: int
    vote: Vote
    hops: int
    reach: int
    failed: str = ""
