"""What a robot believes of its battery. Nothing is decided on one odd reading."""

import math

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import TIME_SLACK
from fleetsense.robot.energy.consumption import POSE_JUMP, ConsumptionEstimator
from fleetsense.robot.energy.gauge_filter import GaugeFilter
from fleetsense.robot.model import RobotSettings

NO_READING = "no reading on battery_state"
DOUBTED_READING = "waiting for battery_state to confirm a low reading"
STALE_READING = "stale battery reading"

# Shares of a full battery.
_JUMP = 0.03
"""A reading that departs by more from the last, beyond what time explains, must be repeated."""
_SWAP = 0.2
_LOW_AT_FIRST = 0.25
_SMOOTH = 0.001

# Seconds.
_CONFIRM_A_JUMP = 2.0
_CONFIRM_EMPTY = 10.0
_COUNT_DOWN_AFTER = 1.5
_STALE_AFTER = 30.0
_CHORD = 0.5

_CONFIRMING_READINGS = 3
_MOST_DRAW = 6.0
"""Times the configured draw at top speed."""
_STEADY_LOAD = 0.05
_MOVED = 0.05


class BatteryMonitor:
    """Turns readings into the joules that are left, and learns the robot's energy rates.

    A smooth gauge is taken at its word. One that shows steps or sag goes through `GaugeFilter`.
    """

    def __init__(self, settings: RobotSettings) -> None:
        self.consumption = ConsumptionEstimator(settings)
        self._settings, self._full = settings, settings.full_energy
        self._most_watts = _MOST_DRAW * settings.travel_cost * settings.body.max_speed
        self._filter: GaugeFilter | None = None
        self._reading: float | None = None
        self._read_at = -math.inf
        self._was_on_a_dock = False
        self._doubted: tuple[float, float, int] | None = None
        """The latest odd reading, since when it has been repeated, and how often."""
        self._anchor: tuple[XY, float] | None = None
        self._position: XY | None = None
        self._metres = self._load = 0.0
        self._loads = 0.0, 0.0
        """The least and the greatest since the last reading."""

    def energy(self, now: float) -> float | None:
        """None before the first good reading. While readings are missing, it counts down."""
        if self._reading is None:
            return None
        level = self._filter.energy if self._filter else self._reading
        seconds = now - self._read_at
        if seconds < _COUNT_DOWN_AFTER or self._was_on_a_dock:
            return level
        rates = self.consumption
        return max(0.0, level - self._metres * rates.joules_per_metre - seconds * rates.idle_watts)

    def leap(self, seconds: float) -> None:
        self._read_at += seconds
        self.consumption.leap(seconds)

    def fault(self, now: float) -> str:
        if self._reading is None:
            return DOUBTED_READING if self._doubted else NO_READING
        return STALE_READING if now - self._read_at > _STALE_AFTER else ""

    def move(self, position: XY, now: float) -> None:
        self.consumption.move(position)
        if self._position is None or math.dist(position, self._position) >= POSE_JUMP:
            self._anchor = None
        self._position = position
        if self._anchor is None or now - self._anchor[1] + TIME_SLACK >= _CHORD:
            self._count_metres(now)

    def drive(self, speed: float, now: float) -> None:
        """Takes the speed that the wheels are asked for, which loads the battery."""
        load = min(1.0, abs(speed) / self._settings.body.max_speed)
        if bool(load) != bool(self._load):
            self._count_metres(now)
        self._load, self._loads = load, (min(self._loads[0], load), max(self._loads[1], load))

    def read(self, share: float, now: float, on_a_dock: bool) -> None:
        reading = min(1.0, max(0.0, share)) * self._full
        if self._is_odd(reading, now) and not self._is_confirmed(reading, now):
            return
        self._count_metres(now)
        if self._filter is None and not on_a_dock and self._shows_roughness(reading, now):
            self._filter = GaugeFilter(self._settings, self._reading or 0.0)
        if self._filter is None:
            self.consumption.read(reading, now, on_a_dock)
        else:
            self._filter_reading(self._filter, reading, now, on_a_dock)
        self._reading, self._read_at, self._was_on_a_dock = reading, now, on_a_dock
        self._doubted, self._metres, self._loads = None, 0.0, (self._load, self._load)

    def _count_metres(self, now: float) -> None:
        """In chords, and only while it drives: a pose that wanders has cost nothing."""
        if self._position is not None:
            if self._anchor is not None and self._load:
                self._metres += math.dist(self._anchor[0], self._position)
            self._anchor = self._position, now

    def _is_odd(self, reading: float, now: float) -> bool:
        if self._reading is None:
            return reading < _LOW_AT_FIRST * self._full
        if not reading:
            return self._reading > 0
        # A long silence explains any change, but one reading must not end it.
        seconds, rise = min(now - self._read_at, _CONFIRM_A_JUMP), reading - self._reading
        most_rise, most_fall = 2 * self._settings.charge_watts * seconds, self._most_watts * seconds
        return max(rise - most_rise, -rise - most_fall) > _JUMP * self._full

    def _is_confirmed(self, reading: float, now: float) -> bool:
        last, since, count = self._doubted or (math.inf, now, 0)
        allowed = _JUMP * self._full + max(self._settings.charge_watts, self._most_watts)
        if abs(reading - last) > allowed or bool(reading) != bool(last):
            since, count = now, 0
        self._doubted = reading, since, count + 1
        patience = _CONFIRM_A_JUMP if reading else _CONFIRM_EMPTY
        return count + 1 >= _CONFIRMING_READINGS and now - since + TIME_SLACK >= patience

    def _shows_roughness(self, reading: float, now: float) -> bool:
        """Whether it stood still over a drive, rose with no charger, or fell by a step."""
        if self._reading is None or self._was_on_a_dock:
            return False
        rise, slack = reading - self._reading, _SMOOTH * self._full
        if not rise:
            return self._metres > _MOVED
        most_fall = self._most_watts * max(1.0, now - self._read_at)
        return abs(rise) < _SWAP * self._full and not -most_fall - slack < rise < slack

    def _filter_reading(
        self, gauge: GaugeFilter, reading: float, now: float, on_a_dock: bool
    ) -> None:
        is_swapped = abs(reading - (self._reading or 0.0)) >= _SWAP * self._full
        is_off_the_scale = not 0 < reading < self._full
        if on_a_dock or self._was_on_a_dock or is_swapped or is_off_the_scale:
            gauge.restart(reading, self._load)
            return
        is_steady = self._loads[1] - self._loads[0] <= _STEADY_LOAD
        gauge.read(reading, self._metres, now - self._read_at, self._load, is_steady)
        rates = self.consumption
        rates.joules_per_metre, rates.idle_watts = gauge.joules_per_metre, gauge.idle_watts
        rates.sag = gauge.sag
