"""What monitoring sends."""

from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Packet, Relayed

NO_ROUTE = 32
"""The hop count of a node that knows no way to the base."""


@dataclass(frozen=True)
class Heartbeat(Packet):
    sequence: int
    poller: str
    hops: int
    position: XY
    energy: float


@dataclass(frozen=True)
class Sighting:
    node: str
    sequence: int
    age: float
    """An age, not a time, so that detection does not depend on the clocks agreeing."""
    position: XY
    energy: float


@dataclass(frozen=True)
class PollerReport(Relayed):
    sightings: tuple[Sighting, ...]
