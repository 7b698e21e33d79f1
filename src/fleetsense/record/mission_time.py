"""Counts times from the mission's start, where the fleet's clock is the calendar's."""

from dataclasses import replace
from typing import Any

from fleetsense.core.protocol import MOST_SECONDS, Message
from fleetsense.measurements.messages import Readings
from fleetsense.record.truth import GroundTruth

_TIMES = ("time", "served_at", "ended_at")


class MissionTime:
    """Converts ROS time to time from the mission's start: zero, or else the first track entry."""

    def __init__(self) -> None:
        self._origin: float | None = None
        self._early: list[Message] = []

    def convert(self, message: Message) -> list[Message]:
        """What comes before the start is held back until then."""
        if self._origin == 0:
            return [message]
        self._early.append(message)
        if self._origin is None:
            if not isinstance(message, GroundTruth):
                return []
            self._origin = message.time if message.time > MOST_SECONDS else 0.0
        messages, self._early = self._early, []
        return [_earlier(each, self._origin) for each in messages]


def _earlier(message: Message, seconds: float) -> Message:
    if isinstance(message, Readings):
        # A reading from before the start keeps its true time, which is negative.
        return Readings(tuple(replace(each, time=each.time - seconds) for each in message.readings))
    times: dict[str, Any] = {
        name: max(0.0, getattr(message, name) - seconds)
        for name in _TIMES
        if hasattr(message, name)
    }
    return replace(message, **times)
