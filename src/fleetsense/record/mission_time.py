"""Counts times from the mission's first start, whatever the fleet's clock does."""

from collections import deque
from dataclasses import replace
from typing import Any

from fleetsense.core.protocol import MOST_SECONDS, Message
from fleetsense.measurements.messages import Readings
from fleetsense.record.truth import GroundTruth

UNKNOWN_GAP = 3.0
"""Seconds that stand for a time off, where the clock cannot tell how long it was."""
_TIMES = ("time", "served_at", "ended_at")
_JUMP, _SLACK = 1.0, 5.0
_MOST_HELD, _MOST_ORIGINS = 100_000, 100

Origin = tuple[float, float]
"""The clock's reading at the mission's start, and the mission's time from which that holds."""


class MissionTime:
    """Converts ROS time to time from the mission's start: zero, or else the first track entry.

    A clock that goes back gets a new origin, so that the mission's time goes on. One that is then
    put right gets the first origin again.
    """

    def __init__(self, origins: list[Origin] | None = None, time: float | None = None) -> None:
        """A mission that is resumed has origins, and the time up to which it is recorded."""
        self.origins = [] if origins is None else origins
        self._time = time
        self._has_track = False
        self._early: deque[Message] = deque(maxlen=_MOST_HELD)

    @property
    def clock(self) -> float | None:
        """The clock's reading at the latest track entry."""
        return self.origins[-1][0] + self._time if self.origins and self._time is not None else None

    def convert(self, message: Message) -> list[Message]:
        """What comes before the first track entry is held back until then."""
        if isinstance(message, GroundTruth):
            self._follow(message.time)
            self._has_track = True
        elif not self._has_track:
            self._early.append(message)
            return []
        messages = [*self._early, message]
        self._early.clear()
        if len(self.origins) == 1 and not self.origins[0][0]:
            return messages
        return list(map(self._converted, messages))

    def _follow(self, clock: float) -> None:
        last = self._time or 0.0
        if not self.origins:
            # A resumed mission whose origin is lost goes on from where it is.
            since = 0.0 if self._time is None else last + UNKNOWN_GAP
            is_from_zero = clock <= MOST_SECONDS and clock >= last
            self.origins.append((0.0, 0.0) if is_from_zero else (clock - since, since))
        time, by_first = clock - self.origins[-1][0], clock - self.origins[0][0]
        has_jumped = not last - _JUMP <= time <= last + _SLACK
        if has_jumped and time != by_first and last < by_first < MOST_SECONDS:
            self.origins.append((self.origins[0][0], by_first))
        elif time < last - _JUMP or time - last > MOST_SECONDS:
            self.origins.append((clock - last - UNKNOWN_GAP, last + UNKNOWN_GAP))
        del self.origins[1:-_MOST_ORIGINS]
        self._time = clock - self.origins[-1][0]

    def _converted(self, message: Message) -> Message:
        if isinstance(message, Readings):
            # A reading from before the start keeps its true time, which is negative.
            return Readings(tuple(replace(r, time=self._since(r.time)) for r in message.readings))
        times: dict[str, Any] = {
            name: max(0.0, self._since(clock))
            for name in _TIMES
            if (clock := getattr(message, name, 0.0))
        }
        if isinstance(message, GroundTruth):
            times["time"] = self._time
        return replace(message, **times)

    def _since(self, clock: float) -> float:
        """By the origin under which the clock has shown that time. A journal keeps old times."""
        until = now = self._time or 0.0
        for origin, since in reversed(self.origins):
            if since - _SLACK <= clock - origin <= until + _SLACK:
                return clock - origin
            until = since
        by_latest = clock - self.origins[-1][0]
        return by_latest if len(self.origins) == 1 else min(by_latest, now)
