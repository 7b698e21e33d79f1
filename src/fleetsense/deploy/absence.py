"""Whether a robot still counts as covering its ground."""

from fleetsense.core.state import Activity

_GONE = (Activity.SPENT, Activity.RECHARGE)
_OFF_POST = (Activity.EVENT, Activity.STOPPED)


class AbsenceTimer:
    """Tells when a robot has been off its post so long that others should cover for it."""

    def __init__(self, absence: float) -> None:
        """A robot that is at events, or cannot move, for longer than `absence` is away."""
        self.is_away = False
        self._absence = absence
        self._left_at: float | None = None

    def update(self, activity: Activity, now: float) -> None:
        if activity not in _OFF_POST:
            self._left_at = None
        elif self._left_at is None:
            self._left_at = now
        overdue = self._left_at is not None and now - self._left_at > self._absence
        self.is_away = overdue or activity in _GONE
