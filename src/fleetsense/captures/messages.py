"""What passes between a robot's hardware, its capturer, the collector and users."""

from dataclasses import dataclass, field
from enum import Enum
from typing import ClassVar

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message, Routed

PART_BYTES = 1024
"""With its header, a part fits into one Wi-Fi frame."""
WINDOW = 16
"""How many parts are sent before a receipt is awaited."""
LONGEST_DETAIL = 200


class CaptureState(str, Enum):
    """Whether a capture has come, and with what."""

    AWAITED = "awaited"
    TAKEN = "taken"
    FAILED = "failed"


class Format(str, Enum):
    """What a capture's data is. The value is its file's ending."""

    NONE = "none"
    JPEG = "jpg"
    PNG = "png"
    YAML = "yaml"
    READINGS = "csv"


@dataclass(frozen=True)
class Capture(Message):
    """One thing that an event asked a robot to bring back."""

    event_id: str
    name: str
    state: CaptureState = CaptureState.AWAITED
    robot: str = ""
    time: float = 0.0
    position: XY = (0.0, 0.0)
    detail: str = ""
    """What it is in a few words, or why it failed."""
    format: Format = Format.NONE
    data: bytes = field(default=b"", repr=False)


@dataclass(frozen=True)
class CaptureQuery(Routed):
    """A robot asks what to bring back from an event."""

    event_id: str


@dataclass(frozen=True)
class CaptureOrder(Routed):
    """The collector's answer to a query."""

    toward_base: ClassVar[bool] = False

    event_id: str
    names: tuple[str, ...]


@dataclass(frozen=True)
class CapturePart(Routed):
    """A capture with one piece of its data."""

    number: int
    index: int
    count: int
    capture: Capture


@dataclass(frozen=True)
class CaptureReceipt(Routed):
    """The parts that the collector wants next; none once it has stored the capture."""

    toward_base: ClassVar[bool] = False

    number: int
    missing: tuple[int, ...]


@dataclass(frozen=True)
class CaptureCommand(Message):
    """Tells the driver which captures are open. It gives up any other, and any earlier attempt."""

    attempt: int
    event_id: str
    names: tuple[str, ...]
    is_there: bool
    """Until the robot is there, the driver only prepares."""
    position: XY


@dataclass(frozen=True)
class CaptureResult(Message):
    """The driver's answer. While the state is `AWAITED`, the detail says what is lacking."""

    attempt: int
    name: str
    state: CaptureState
    detail: str
    format: Format = Format.NONE
    data: bytes = field(default=b"", repr=False)
