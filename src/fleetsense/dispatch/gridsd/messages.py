"""What grid heads send."""

from dataclasses import dataclass
from typing import ClassVar

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Addressed, Packet
from fleetsense.dispatch.messages import Detection, EventStatus, Order, Progress, Receipt


@dataclass(frozen=True)
class HeadBeacon(Packet):
    """Announces that the sender is the head of its cell."""

    position: XY
    since: float


@dataclass(frozen=True)
class Advert:
    """The thesis' ADV: the robots in one cell."""

    origin: int
    sequence: int
    robots: tuple[Progress, ...]


@dataclass(frozen=True)
class Search:
    """The thesis' REQ."""

    origin: int
    number: int
    beta: int
    found: int


@dataclass(frozen=True)
class Finding:
    """One column's answer to a search."""

    origin: int
    number: int
    last: bool
    robots: tuple[Progress, ...]


@dataclass(frozen=True)
class CellMessage:
    """To a cell's agent, or to the base as cell 0."""

    ros_name: ClassVar[str] = "Letter"

    cell: int
    adverts: tuple[Advert, ...] = ()
    searches: tuple[Search, ...] = ()
    findings: tuple[Finding, ...] = ()
    reports: tuple[Progress, ...] = ()
    detections: tuple[Detection, ...] = ()
    events: tuple[EventStatus, ...] = ()
    asking: bool = False
    """Whether the reader is to answer with what it knows of the events."""
    orders: tuple[Order, ...] = ()
    receipts: tuple[Receipt, ...] = ()


@dataclass(frozen=True)
class GridMail(Addressed):
    """A cell message on one hop from head to head."""

    letter: CellMessage
    visited: tuple[str, ...] = ()
    way_back: tuple[str, ...] = ()
    nearest: str = ""
    nearest_position: XY = (0.0, 0.0)
    to_nearest: bool = False
