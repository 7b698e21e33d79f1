"""What the base has learnt about where events come."""

from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message, Packet


@dataclass(frozen=True)
class HotSpot:
    """A place, and the chance that the next event comes near it."""

    position: XY
    share: float


@dataclass(frozen=True)
class EventDemand(Message):
    """Where the next event is expected. What the spots' shares leave of 1 may come anywhere."""

    number: int = 0
    """Higher is newer; 0 if nothing is known."""
    events: int = 0
    """How many it is judged from."""
    spread: float = 0.0
    """Metres by which events scatter round a spot."""
    spots: tuple[HotSpot, ...] = ()

    @property
    def hot_share(self) -> float:
        return sum(spot.share for spot in self.spots)


@dataclass(frozen=True)
class DemandBeacon(Packet):
    """The newest demand that the sender knows."""

    demand: EventDemand
