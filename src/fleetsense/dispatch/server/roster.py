"""What a dispatcher knows of its robots."""

from dataclasses import dataclass, field

from fleetsense.core.geometry import XY


@dataclass(frozen=True)
class RobotSpecs:
    """What the dispatcher assumes of every robot of the fleet."""

    speed: float
    idle_watts: float
    recharged_energy: float
    """The joules that a robot has for events when it leaves a dock."""


@dataclass
class RobotRecord:
    """A dispatcher's record of one robot: its last report, and its orders."""

    name: str
    position: XY
    energy: float | None = None
    """Unknown until it first reports. Scaled to the configured cost of a metre."""
    efficiency: float = 1.0
    """The configured cost of a metre over the one that the robot has measured."""
    failed: bool = False
    recharging: bool = False
    booked_elsewhere: bool = False
    stopped: bool = False
    cut_off: bool = False
    """Possibly out of range. It keeps its event, which it may still serve, but gets no new one."""
    event_id: str = ""
    arrived_at: float | None = None
    route: list[str] = field(default_factory=list)
    """The events that are queued for it after its present one."""
    dock: XY | None = None
    """Where its latest order sends it to recharge."""
    order_number: int = 0
    acknowledged: bool = True
    last_sequence: int = -1
    heard_at: float = 0.0
    judged_at: float = 0.0
    """The time of its latest alarm."""

    @property
    def available(self) -> bool:
        away = self.failed or self.recharging or self.booked_elsewhere or self.dock is not None
        return self.energy is not None and not (away or self.stopped or self.cut_off)
