"""Raises one alert for each cause that takes a quantity past a limit, and ends it in time."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from statistics import median

from fleetsense.measurements.levels import Level
from fleetsense.measurements.messages import Alert
from fleetsense.measurements.plumes import Cell, Plumes, cell_of
from fleetsense.measurements.settings import Quantity

_LEAST_LEVELS = 3
_HYSTERESIS = 0.2
"""The share of the way from the limit to the usual value by which the quantity must fall back."""
_NEWS = 0.25
"""The share by which a peak must have grown to be published again."""
_MOST_USUAL, _MOST_ENDED = 500, 50

# Metres.
_MOVE = 0.02
_AT_THE_PEAK = 0.4

# Seconds.
_SETTLES_IN = 6.0
_LONGEST_WAIT = 30.0
_UNCONFIRMED_FOR = 600.0
_CLEAR_FOR = 20.0
_JUST_BELOW_FOR = 600.0
_USUAL_PERIOD = 10.0


@dataclass(eq=False)
class _Cause:
    """What keeps one part of the floor past the limit. It is a candidate until it has an alert."""

    peak: Level
    since: float
    last_at: float
    noticed_at: float
    """This and `moved_at` are by the base's clock, and the other times by the readings' stamps."""
    moved_at: float
    below_since: float = math.inf
    levels: int = 0
    cells: dict[Cell, float] = field(default_factory=dict)
    cleared: tuple[Level, float] | None = None
    """The first level that showed it gone, and when that came."""
    alert: Alert | None = None


class LimitWatch:
    """Watches one limit of one quantity. Inside, a value is how far it lies past that limit."""

    def __init__(self, quantity: Quantity, limit: float, sign: int, plumes: Plumes) -> None:
        """`sign` is 1 for an upper limit, and -1 for a lower one."""
        self._quantity, self._limit, self._sign, self._plumes = quantity, limit, sign, plumes
        self._causes: list[_Cause] = []
        self._ended: deque[_Cause] = deque(maxlen=_MOST_ENDED)
        self._usual: deque[float] = deque(maxlen=_MOST_USUAL)
        self._usual_at: dict[str, float] = {}

    def resume(self, alert: Alert, now: float) -> bool:
        """Takes a stored alert, and returns whether it is about this limit."""
        is_this_side = self._sign * (alert.value - alert.limit) > 0
        if (alert.quantity, alert.limit) != (self._quantity.name, self._limit) or not is_this_side:
            return False
        excess = self._sign * (alert.value - self._limit)
        peak = Level(alert.time, alert.robot, alert.position, excess, 0.0, False)
        cause = _Cause(peak, alert.time, alert.ended_at or alert.time, now, now, alert=alert)
        (self._causes if alert.active else self._ended).append(cause)
        return True

    def recall(self, level: Level) -> None:
        """Takes a level that was already judged, before a restart."""
        self._remember(level._replace(value=self._sign * (level.value - self._limit)))

    def see(self, level: Level, now: float) -> None:
        level = level._replace(value=self._sign * (level.value - self._limit))
        self._remember(level)
        if level.value > level.error:
            self._on_excess(level, now)
        elif level.value < -level.error and self._causes:
            self._on_clear(level, now)

    def review(self, now: float, name: Callable[[Alert], str]) -> list[Alert]:
        """The alerts that are new, have changed or have ended. `name` gives a new one its id."""
        news = []
        for cause in sorted(self._causes, key=lambda cause: -cause.peak.value):
            before = cause.alert
            if before is None:
                self._consider(cause, now, name)
            elif cause.cleared and now - cause.cleared[1] >= _CLEAR_FOR:
                cause.last_at = cause.cleared[0].time
                cause.alert = replace(before, active=False, ended_at=cause.last_at)
                self._causes.remove(cause)
                self._ended.append(cause)
            elif cause.peak.value > (1 + _NEWS) * self._sign * (before.value - self._limit):
                cause.alert = replace(self._alert_of(cause), event_id=before.event_id)
            if cause.alert is not None and cause.alert is not before:
                news.append(cause.alert)
        return news

    def forget(self, robot: str) -> None:
        self._usual_at.pop(robot, None)

    def _remember(self, level: Level) -> None:
        if level.value < 0 or not level.is_repeat:
            self._plumes.mark(level)
        is_due = abs(level.time - self._usual_at.get(level.robot, -math.inf)) >= _USUAL_PERIOD
        if level.value < 0 and (not self._usual or (is_due and not self._causes)):
            self._usual_at[level.robot] = level.time
            self._usual.append(level.value)

    def _on_excess(self, level: Level, now: float) -> None:
        # A reading that was held up on its robot may be of a cause that has ended since.
        ended = [cause for cause in self._ended if level.time <= cause.last_at]
        cause, doubt = self._cause_of(level, [*self._causes, *ended])
        if level.is_repeat and doubt:
            return
        if cause is None:
            cause, doubt = _Cause(level, level.time, level.time, now, now), 0.0
            self._causes.append(cause)
        if cause in ended:
            return
        cause.levels, cause.below_since = cause.levels + 1, math.inf
        cause.last_at = max(cause.last_at, level.time)
        cause.cells[cell_of(level.position)] = level.value
        if cause.cleared and level.time >= cause.cleared[0].time:
            cause.cleared = None
        # Across unknown ground an alert keeps its peak: the higher one may be another cause.
        if level.value > cause.peak.value and not (doubt and cause.alert):
            if math.dist(level.position, cause.peak.position) > _MOVE:
                cause.moved_at = now
            cause.peak = level

    def _cause_of(self, level: Level, causes: list[_Cause]) -> tuple[_Cause | None, float]:
        best, least = None, math.inf
        for cause in sorted(causes, key=lambda each: math.dist(each.peak.position, level.position)):
            doubt = self._plumes.doubt(cause.peak, level)
            if doubt <= 1 and doubt < least:
                best, least = cause, doubt
            if not least:
                break
        return best, least

    def _on_clear(self, level: Level, now: float) -> None:
        cell = cell_of(level.position)
        for cause in list(self._causes):
            is_at_its_heart = (
                math.dist(level.position, cause.peak.position) <= _AT_THE_PEAK
                or cause.cells.get(cell, 0.0) >= cause.peak.value / 2
            )
            if not is_at_its_heart or level.time <= cause.last_at or cause.cleared:
                continue
            cause.below_since = min(cause.below_since, level.time)
            is_lasting = level.time - cause.below_since >= _JUST_BELOW_FOR
            if cause.alert is None and cause.levels < _LEAST_LEVELS:
                self._causes.remove(cause)
            elif is_lasting or level.value <= _HYSTERESIS * median(self._usual):
                cause.cleared = level, now

    def _consider(self, cause: _Cause, now: float, name: Callable[[Alert], str]) -> None:
        """A robot that enters a plume is given time to find its top."""
        waited = now - cause.noticed_at
        if cause.levels < _LEAST_LEVELS:
            if waited > _UNCONFIRMED_FOR:
                self._causes.remove(cause)
        elif now - cause.moved_at >= _SETTLES_IN or waited >= _LONGEST_WAIT:
            raised = [other for other in self._causes if other.alert is not None]
            if self._cause_of(cause.peak._replace(time=cause.last_at), raised)[0] is not None:
                self._causes.remove(cause)
            else:
                alert = self._alert_of(cause)
                cause.alert = replace(alert, event_id=name(alert))

    def _alert_of(self, cause: _Cause) -> Alert:
        quantity = self._quantity
        return Alert(
            event_id="",
            time=cause.since,
            quantity=quantity.name,
            unit=quantity.unit,
            value=self._limit + self._sign * cause.peak.value,
            limit=self._limit,
            position=cause.peak.position,
            robot=cause.peak.robot,
            captures=quantity.alert.capture if quantity.alert else (),
        )
