"""Checks what one sensor gives, and says what is wrong with it."""

import math
from enum import Enum

from fleetsense.core.geometry import XY
from fleetsense.measurements.messages import Reading, Sample
from fleetsense.measurements.settings import MOST_VALUE, Quantity

_SHOWN_FOR = 30.0
"""Seconds for which a passing fault is reported, so that it reaches the base and does not flap."""
_LOSS_WORTH_TELLING = 5.0
_BURST = 5.0
"""Seconds' worth of readings that may come at once, as after a driver's pause."""
_STUCK_OVER = 2.0
"""Metres that a robot must have come with one value."""
_STANDING_PATIENCE = 10
"""One value is likelier in one place, so a host that stands waits this many times as long."""


class Fault(str, Enum):
    """What can be wrong with a topic of the right type. Each follows the topic's name."""

    NOT_A_NUMBER = "gives NaN or infinity"
    SILENT = "is silent"
    STUCK = "is stuck at one value"
    FLOOD = "floods; readings beyond max_rate are dropped"
    WRONG_CLOCK = "has stamps far from the pose's; synchronise the clocks, or set use_stamp: false"
    NO_POSE = "has readings with no good pose, which are dropped"
    THINNED = "has filled its buffer; old readings are thinned"


class SensorCheck:
    """The health of one quantity's topic on one host."""

    def __init__(self, quantity: Quantity, host: str) -> None:
        self.quantity = quantity
        self.wiring = ""
        """What the driver finds wrong with the topic."""
        self._topic = quantity.topic_on(host)
        self._shown_until: dict[Fault, float] = {}
        self._heard_at = self._counted_at = math.nan
        self._most = self._allowance = max(1.0, _BURST * quantity.max_rate)
        self._last: Sample | None = None
        self._lost_since: float | None = None
        self._run: tuple[float, float, XY] | None = None
        """The value that is being repeated, and since when and where."""

    def admit(self, sample: Sample, now: float) -> bool:
        """Whether the sample is to become a reading."""
        if sample.time is not None and sample == self._last:
            # A driver that repeats its last message has measured nothing new.
            return False
        self._last, self._heard_at = sample, now
        if not abs(sample.value) <= MOST_VALUE:
            self.note(Fault.NOT_A_NUMBER, now)
            return False
        earned = (now - self._counted_at) * self.quantity.max_rate if now > self._counted_at else 0
        self._allowance, self._counted_at = min(self._most, self._allowance + earned), now
        if self._allowance < 1:
            self.note(Fault.FLOOD, now)
            return False
        self._allowance -= 1
        return True

    def follow(self, reading: Reading) -> None:
        self._lost_since = None
        if self._run is None or reading.value != self._run[0]:
            self._run = reading.value, reading.time, reading.position
            self._shown_until.pop(Fault.STUCK, None)
        _, since, start = self._run
        has_moved = math.dist(start, reading.position) >= _STUCK_OVER
        patience = self.quantity.stuck_after * (1 if has_moved else _STANDING_PATIENCE)
        if patience and reading.time - since >= patience:
            self._shown_until[Fault.STUCK] = math.inf

    def note(self, fault: Fault, now: float) -> None:
        self._shown_until[fault] = now + _SHOWN_FOR

    def let_pass(self, fault: Fault, now: float) -> None:
        """A fault that was noted for good is now shown only for the usual while."""
        if self._shown_until.get(fault) == math.inf:
            self.note(fault, now)

    def lose(self, now: float) -> None:
        """A sample had no pose. That is usual for a moment, as when the robot starts."""
        if self._lost_since is None:
            self._lost_since = now
        elif now - self._lost_since >= _LOSS_WORTH_TELLING:
            self.note(Fault.NO_POSE, now)

    def excuse_silence(self, now: float) -> None:
        self._heard_at = now

    def problems(self, now: float) -> list[str]:
        if math.isnan(self._heard_at):
            self._heard_at = now
        if self.wiring:
            return [self.wiring]
        faults = [fault for fault in Fault if now < self._shown_until.get(fault, -math.inf)]
        if 0 < self.quantity.silent_after < now - self._heard_at:
            faults = [Fault.SILENT, *(fault for fault in faults if fault is not Fault.STUCK)]
        return [f"{self._topic} {fault.value}" for fault in faults]
