"""What the nodes tell each other about the building."""

from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Latched, Message, Packet


@dataclass(frozen=True)
class Closure:
    """An area that an operator has closed."""

    id: str
    corners: tuple[XY, ...]


@dataclass(frozen=True)
class Closures(Latched):
    """Every area that is closed now."""

    closures: tuple[Closure, ...]


@dataclass(frozen=True)
class Blockage:
    """A line across a passage, which a robot has seen shut, or open again."""

    start: XY
    end: XY
    reporter: str
    since: float
    """When it was first seen shut."""
    seen_at: float
    until: float
    """When it is forgotten."""
    is_open: bool = False


@dataclass(frozen=True)
class BlockageReport(Packet):
    """All that the sender has seen or heard of shut passages."""

    blockages: tuple[Blockage, ...]


@dataclass(frozen=True)
class KnownBlockages(Message):
    """The passages that the base takes to be shut."""

    blockages: tuple[Blockage, ...]
