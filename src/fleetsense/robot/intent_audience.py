"""Who needs a robot's intents.

Whatever is news goes to everybody, so each robot knows where all others are, living or dead. Only
the repeats of a robot at rest are kept to those near it. One that misses them takes it for an
obstacle, at the right place.
"""

import math

from fleetsense.robot.messages import Intent

REACH = 3.0
"""Metres. A little more than the distance within which robots plan round each other."""
_LEAD = 1.0
_LEAD_TIME = 3.0
"""A robot with somewhere to go is told this many metres, and seconds of driving, earlier."""
_SAME_PLACE = 0.02
_REPEATS = 3
_REMINDER = 10.0
"""Seconds after which everybody is told again: a robot may have restarted."""
_GONE = 2.5 * _REMINDER


class IntentAudience:
    """Tracks the other robots, and what all of them were last told."""

    def __init__(self) -> None:
        self._heard: dict[str, tuple[Intent, float]] = {}
        self._told: Intent | None = None
        self._told_at, self._repeats = -math.inf, 0
        self._tidy_at = -math.inf

    def hear(self, intent: Intent, now: float) -> None:
        if intent.sender not in self._heard:
            self._repeats = _REPEATS
        self._heard[intent.sender] = intent, now

    def of(self, intent: Intent, now: float) -> list[str] | None:
        if self._is_news(intent):
            self._told, self._repeats = intent, _REPEATS
        if now >= self._tidy_at:
            self._tidy_at = now + _REMINDER
            self._heard = {name: h for name, h in self._heard.items() if now - h[1] < _GONE}
        if now - self._told_at < _REMINDER and not self._repeats:
            return [
                name
                for name, (other, _) in self._heard.items()
                if math.dist(other.position, intent.position) < _reach_of(other)
            ]
        self._told_at, self._repeats = now, max(0, self._repeats - 1)
        return None

    def _is_news(self, intent: Intent) -> bool:
        told = self._told
        return (
            told is None
            or bool(intent.speed or intent.path or intent.asking or intent.making_way)
            or (intent.immobile, intent.rank) != (told.immobile, told.rank)
            or math.dist(intent.position, told.position) > _SAME_PLACE
        )


def _reach_of(robot: Intent) -> float:
    return REACH + (_LEAD + _LEAD_TIME * abs(robot.speed) if robot.path or robot.speed else 0.0)
