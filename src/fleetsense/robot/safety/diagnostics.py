"""What is wrong with a robot that is alive."""

import math

from fleetsense.core.geometry import XY
from fleetsense.core.state import HELD, OUT_OF_BATTERY, Activity, Trouble
from fleetsense.robot.model import RobotSettings
from fleetsense.robot.navigation.navigator import Navigator

_LOW_CHARGE = 0.15
_HEADWAY = 0.1

# Seconds.
_STUCK_AFTER = 30.0
_STOP_WORTH_TELLING = 2.0
_OUT_OF_ORDER_AFTER = 10.0


class Diagnostics:
    """Works out the troubles that a robot reports, such as being stuck."""

    def __init__(self, settings: RobotSettings) -> None:
        self._full, self._reserve = settings.full_energy, settings.reserve
        self._place: XY = (math.inf, math.inf)
        self._now = self._free_at = self._moved_at = -math.inf
        self._stop_reason = ""
        self.topic_problems: tuple[str, ...] = ()
        self.dock_failure = ""
        self.off_duty = ""
        """Why the roster keeps it from work, if it does."""

    @property
    def is_out_of_order(self) -> bool:
        """Whether it has been unable to drive for so long that its event should go to another."""
        return bool(self.off_duty) or self._now - self._free_at > _OUT_OF_ORDER_AFTER

    def update(self, position: XY, navigator: Navigator, stop_reason: str, now: float) -> None:
        if not stop_reason or self._free_at == -math.inf:
            self._free_at = now
        if not navigator.is_trying or stop_reason or math.dist(position, self._place) > _HEADWAY:
            self._place, self._moved_at = position, now
        self._now, self._stop_reason = now, stop_reason

    def leap(self, seconds: float) -> None:
        self._now += seconds
        self._free_at += seconds
        self._moved_at += seconds

    def reset_stuck_timer(self, now: float) -> None:
        """Restarts the timer for being stuck, while the robot is told to stand."""
        self._moved_at = now

    def trouble(self, energy: float, shuns_a_dock: bool, activity: Activity) -> str:
        is_halted = activity in (Activity.STOPPED, Activity.HELD)
        found = {
            HELD: activity is Activity.HELD,
            self._stop_reason: self._now - self._free_at > _STOP_WORTH_TELLING,
            self.off_duty: bool(self.off_duty),
            Trouble.STUCK.value: self._now - self._moved_at > _STUCK_AFTER,
            Trouble.LOW_CHARGE.value: energy < _LOW_CHARGE * self._full,
            OUT_OF_BATTERY: activity is Activity.SPENT or (is_halted and energy <= self._reserve),
            Trouble.DOCK_UNUSABLE.value: shuns_a_dock,
            self.dock_failure: bool(self.dock_failure),
        } | dict.fromkeys(self.topic_problems, True)
        return ", ".join(trouble for trouble, holds in found.items() if holds)
