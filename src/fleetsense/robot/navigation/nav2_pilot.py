"""Lends the wheel to Nav2's NavigateToPose where the way is open, and judges its answers."""

import math
from dataclasses import dataclass
from enum import Enum

from fleetsense.core.geometry import Pose
from fleetsense.core.protocol import Message

_MOST_TRIES = 3
_SAME_PLACE = 0.3
_SHORTEST_TRIP = 0.5

# Seconds.
_CLEAR_FOR = 2.0
_SILENCE = 5.0
_RETRY_AFTER = 2.0
_REST = 30.0


@dataclass(frozen=True)
class Nav2Goal(Message):
    """Replaces any earlier goal."""

    number: int
    pose: Pose | None
    """None cancels."""


class Answer(Enum):
    WORKING = "working"
    SUCCEEDED = "succeeded"
    REJECTED = "rejected"
    ABORTED = "aborted"
    CANCELLED = "cancelled"


@dataclass(frozen=True)
class Nav2Answer(Message):
    number: int
    answer: Answer


@dataclass(frozen=True)
class Nav2Presence(Message):
    ready: bool


class Nav2Pilot:
    def __init__(self) -> None:
        self.has_the_wheel = False
        """Whether the robot's own follower must leave the driving to Nav2, or wait for it."""
        self.has_given_up = False
        self._ready = self._cancelled_from_outside = False
        self._number = self._tries = 0
        self._target: Pose | None = None
        self._reached = self._is_running = self._must_cancel = False
        self._heard_at = self._clear_at = self._retry_at = -math.inf
        self._rest: tuple[str, float] = "", -math.inf

    @property
    def is_driving(self) -> bool:
        return self._is_running

    def stop_reason(self, now: float) -> str:
        if self._cancelled_from_outside:
            return "its Nav2 goal was cancelled from outside; 'fleetsense resume' frees it"
        if not self._ready:
            return "Nav2 is not ready"
        return self._rest[0] if now < self._rest[1] else ""

    def resume(self) -> None:
        self._cancelled_from_outside = False

    def new_journey(self) -> None:
        self._tries, self._reached, self.has_given_up = 0, False, False

    def hear(self, news: Nav2Answer | Nav2Presence, now: float) -> None:
        if isinstance(news, Nav2Presence):
            self._ready = news.ready
        # Nav2 also aborts a goal that was replaced, so only the latest counts.
        elif news.number == self._number and self._is_running:
            self._heard_at, self._is_running = now, news.answer is Answer.WORKING
            self._reached = news.answer is Answer.SUCCEEDED
            self._cancelled_from_outside = news.answer is Answer.CANCELLED
            if news.answer is Answer.ABORTED:
                self._fail("", now)
            elif news.answer is Answer.REJECTED:
                self._fail("Nav2 rejects its goals", now)

    def steer(self, pose: Pose, target: Pose | None, is_clear: bool, now: float) -> list[Message]:
        """`is_clear` says that no robot or obstacle is near; Nav2 knows nothing of traffic."""
        if not is_clear:
            self._clear_at = now + _CLEAR_FOR
        if self._is_running and now - self._heard_at > _SILENCE:
            self._is_running = False
            self._fail("Nav2 does not answer", now)
        is_new = target is not None and (
            self._target is None or math.dist(target.xy, self._target.xy) > _SAME_PLACE
        )
        self._reached &= not is_new
        is_done = target is None or self._reached or now < self._clear_at or self.has_given_up
        goes_on = self._is_running and not is_new
        is_far = target is not None and math.dist(pose.xy, target.xy) > _SHORTEST_TRIP
        self.has_the_wheel = not is_done and (goes_on or is_far)
        if not self.has_the_wheel or now < self._retry_at:
            return self.withdraw()
        if goes_on:
            return []
        self._number, self._target, self._heard_at = self._number + 1, target, now
        self._is_running = self._must_cancel = True
        return [Nav2Goal(self._number, target)]

    def withdraw(self) -> list[Message]:
        """Also after a failure: a goal that a rejected one was to replace still runs."""
        must_cancel, self._must_cancel, self._is_running = self._must_cancel, False, False
        return [Nav2Goal(self._number, None)] if must_cancel else []

    def _fail(self, fault_of_the_robot: str, now: float) -> None:
        """An abort speaks of the goal. A rejection or silence would meet any other goal too."""
        self._tries, self._retry_at = self._tries + 1, now + _RETRY_AFTER
        if self._tries >= _MOST_TRIES:
            self._tries, self.has_given_up = 0, not fault_of_the_robot
            self._rest = fault_of_the_robot, now + _REST
