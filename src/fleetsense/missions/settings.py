"""The static sensors' ranges and batteries."""

import math
from dataclasses import dataclass

from fleetsense.core.settings import SettingError, Settings, setting
from fleetsense.field.detection import Detector

_CYCLES_IN_HAND = 2
"""A margin, since a change of schedule can keep a sensor awake for two periods running."""


@dataclass(frozen=True)
class SensorSettings(Settings):
    """The settings in the scenario's `sensors` section."""

    range: float = setting(
        3.0,
        "Metres within which a static sensor detects an event in sight; with 0 they only relay.",
        most=1e6,
    )
    certainty: float = setting(
        1.0, "Its chance of detecting an event beside it.", least=1e-6, most=1
    )
    fading: float = setting(
        0.0, "That chance falls by exp(-fading) to the edge of the range.", most=50
    )
    capacity: float = setting(0.0, "Joules in its battery; 0 for mains power.", most=1e12)
    awake_watts: float = setting(1.0, "What it draws while it senses.", least=1e-9, most=1e6)
    asleep_watts: float = setting(0.02, "What it draws asleep, with its radio on.", most=1e6)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.asleep_watts >= self.awake_watts:
            raise SettingError("asleep_watts", f"must be below awake_watts, {self.awake_watts:g}")

    @property
    def detector(self) -> Detector:
        return Detector(self.range, self.certainty, self.fading)

    def duty(self, energy: float, time_left: float, cycle: float) -> float:
        """The share of the time that a sensor can be awake and still last."""
        if not self.capacity or time_left <= 0:
            return 1.0
        watts = energy / (time_left + _CYCLES_IN_HAND * cycle) - self.asleep_watts
        return min(1.0, max(0.0, watts / (self.awake_watts - self.asleep_watts)))

    def lasts(self, energy: float, awake: bool) -> float:
        """The seconds that this energy lasts, always awake or always asleep."""
        watts = self.awake_watts if awake else self.asleep_watts
        return energy / watts if self.capacity and watts else math.inf

    def cost(self, energy: float) -> float:
        """The cost of keeping a sensor awake, which rises as its battery empties."""
        return self.capacity / max(energy, 1e-3 * self.capacity) if self.capacity else 1.0
