"""What a scenario says about each quantity that the fleet measures."""

import math
from dataclasses import dataclass, field

from fleetsense.core.geometry import XY
from fleetsense.core.names import namespace_of

LOGGER, MAPPER = "logger", "mapper"
"""The nodes' names. A scenario kills the mapper by its name too."""
MOST_VALUE = 1e30
"""Beyond this a reading is no measurement, and would overflow a map."""


@dataclass(frozen=True)
class AlertRule:
    """When a quantity raises an event, and what kind."""

    above: float | None = None
    below: float | None = None
    radius: float = 2.0
    """Readings within this many metres of a peak are always of the same cause."""
    stay: float = 0.0
    priority: int = 0
    capture: tuple[str, ...] = ()
    webhook: str = field(default="", repr=False)
    """Often a secret. Empty in a scenario that came from somebody else."""

    @property
    def limits(self) -> tuple[float, ...]:
        return tuple(limit for limit in (self.below, self.above) if limit is not None)


@dataclass(frozen=True)
class Source:
    """A leak, a heater or the like in a simulated world."""

    position: XY
    peak: float
    """What it adds to the quantity at its own place."""
    start: float = 0.0
    stop: float = math.inf


@dataclass(frozen=True)
class Simulated:
    """How a simulated world makes a quantity, and how its sensors err."""

    sources: tuple[Source, ...] = ()
    background: float = 0.0
    reach: float = 3.0
    noise: float = 0.05
    offset: float = 0.0
    lag: float = 0.0
    rate: float = 1.0


@dataclass(frozen=True)
class Quantity:
    """One entry of the scenario's `measurements`."""

    name: str
    topic: str
    measured_by: tuple[str, ...]
    type: str = "std_msgs/msg/Float64"
    field: str = "data"
    unit: str = ""
    use_stamp: bool = True
    lag: float = 0.0
    half_life: float = 600.0
    """Infinite if nothing is forgotten."""
    walls: bool | None = None
    """None leaves it to the readings."""
    max_rate: float = 20.0
    silent_after: float = 30.0
    stuck_after: float = 60.0
    buffer: int = 50_000
    alert: AlertRule | None = None
    simulate: Simulated | None = None
    is_measured_by_all: bool = False
    """Whether an unlisted robot is taken to have this sensor too."""

    def topic_on(self, host: str) -> str:
        return self.topic if self.topic.startswith("/") else f"/{namespace_of(host)}/{self.topic}"
