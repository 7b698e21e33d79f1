"""What passes from a sensor's driver to its host's logger, on to the mapper, and to users."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Message, Routed
from fleetsense.dispatch.messages import Stimulus

RECENT_ALERTS = 1000
"""How many ended alerts the mapper remembers."""


@dataclass(frozen=True)
class Sample(Message):
    """A number from a sensor's driver, unchecked."""

    quantity: str
    time: float | None
    """Its stamp; None if it has none, and is taken to be new."""
    value: float


@dataclass(frozen=True)
class WiringProblem(Message):
    """Why a quantity's topic gives no numbers; empty once it is mended."""

    quantity: str
    problem: str


@dataclass(frozen=True)
class Whereabouts(Message):
    """Where a host is. A robot sends none while its pose is stale or in doubt."""

    time: float
    """The stamp of the pose."""
    position: XY
    asleep: bool = False


@dataclass(frozen=True)
class Reading:
    """A value of a quantity, and when, where and by whom it was measured."""

    time: float
    robot: str
    """Or the static sensor."""
    quantity: str
    position: XY
    value: float


@dataclass(frozen=True)
class Measured(Message):
    """A reading that this host has just taken."""

    reading: Reading


@dataclass(frozen=True)
class ReadingBatch(Routed):
    """A host's oldest waiting readings. It is repeated until a `ReadingAck` comes."""

    session: int
    """Names one run of the host's logger."""
    numbers: tuple[int, ...]
    """One for each reading. They rise through a session."""
    readings: tuple[Reading, ...]


@dataclass(frozen=True)
class ReadingAck(Routed):
    """Tells a host that a session's readings, up to this number, are on the base's disk."""

    toward_base: ClassVar[bool] = False

    session: int
    number: int


@dataclass(frozen=True)
class Readings(Message):
    """The readings that the base has just stored. Each is published once."""

    readings: tuple[Reading, ...]


@dataclass(frozen=True, eq=False)
class QuantityMap(Message):
    """The estimate of a quantity over the floor."""

    time: float
    quantity: str
    unit: str
    origin: XY
    """The lower left corner."""
    resolution: float
    columns: int
    mean: NDArray[np.float32]
    """Row after row from the bottom, as in an OccupancyGrid; NaN off the floor."""
    deviation: NDArray[np.float32]
    noise: float
    """The standard deviation of one reading."""
    readings: int

    def grid(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        """`mean` or `deviation` in rows and columns."""
        return values.reshape(-1, self.columns)


@dataclass(frozen=True)
class EventRequest(Stimulus):
    """The mapper's request for an alert's event. Its driver makes it as an operator would."""


@dataclass(frozen=True)
class Alert(Message):
    """A place where a quantity is past its limit. Published again when it changes or ends."""

    event_id: str
    time: float
    quantity: str
    unit: str
    value: float
    """The furthest past the limit so far."""
    limit: float
    position: XY
    robot: str
    """Who measured that value."""
    active: bool = True
    ended_at: float = 0.0
    captures: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        value = f"{self.value:.4g} {self.unit}".strip()
        side, (x, y) = "above" if self.value > self.limit else "below", self.position
        return (
            f"{self.quantity} is {value} at [{x:.2f}, {y:.2f}], {side} its limit of "
            f"{self.limit:g}, as measured by {self.robot}"
        )
