"""Lets Nav2's NavigateToPose drive where the way is open, and judges its answers."""

import math
from collections import Counter
from dataclasses import dataclass
from enum import Enum

from fleetsense.core.geometry import XY, Pose
from fleetsense.core.lifecycle import Lifecycle, StateMachine
from fleetsense.core.protocol import TIME_SLACK, Message

# Metres.
_SAME_PLACE = 0.3
_SHORTEST_TRIP = 0.5
_PROGRESS = 0.5
"""More than the 0.3 m that Nav2 backs up to recover."""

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
    """What Nav2 has said about a goal."""

    WORKING = "working"
    SUCCEEDED = "succeeded"
    REJECTED = "rejected"
    ABORTED = "aborted"
    """By a fault of Nav2's own, such as a timeout, which says nothing about the goal."""
    NO_PATH = "no path"
    CANCELLED = "cancelled"
    SILENT = "silent"


@dataclass(frozen=True)
class Nav2Answer(Message):
    """Nav2's answer to the goal of this number."""

    number: int
    answer: Answer


@dataclass(frozen=True)
class Nav2Presence(Message):
    """Whether Nav2 can take goals."""

    ready: bool


@dataclass(frozen=True)
class Braked(Message):
    """The brake has cancelled the goal, because this process fell silent."""

    silent_since: float


class GoalState(Enum):
    """How far the robot is with its Nav2 goal."""

    NONE = "no goal"
    RUNNING = "running"
    REACHED = "reached"
    RETRYING = "about to retry"
    UNREACHABLE = "unreachable"
    RESTING = "out of order"
    HELD = "held"


class GoalTrigger(Enum):
    """What moves a Nav2 goal on."""

    SENT = "way is open"
    WITHDRAWN = "traffic, a stop or the brake"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    FOUND_NO_PATH = "no path, three times"
    KEPT_FAILING = "keeps failing"
    CANCELLED = "cancelled from outside"
    WAITED = "waited"
    RESUMED = "resumed"
    MOVED_ON = "another place"


_S, _T = GoalState, GoalTrigger
NAV2_GOAL = Lifecycle(
    _S.NONE,
    {
        _S.NONE: {_T.SENT: _S.RUNNING},
        _S.RUNNING: {
            _T.SENT: _S.RUNNING,
            _T.WITHDRAWN: _S.NONE,
            _T.SUCCEEDED: _S.REACHED,
            _T.FAILED: _S.RETRYING,
            _T.FOUND_NO_PATH: _S.UNREACHABLE,
            _T.KEPT_FAILING: _S.RESTING,
            _T.CANCELLED: _S.HELD,
        },
        _S.REACHED: {_T.MOVED_ON: _S.NONE},
        _S.RETRYING: {_T.WAITED: _S.NONE},
        _S.UNREACHABLE: {_T.MOVED_ON: _S.NONE},
        _S.RESTING: {_T.WAITED: _S.NONE},
        _S.HELD: {_T.RESUMED: _S.NONE},
    },
)

_MOST_FAILURES = {Answer.NO_PATH: 3, Answer.REJECTED: 3, Answer.SILENT: 3, Answer.ABORTED: 6}
"""With no progress in between."""
_FAULTS = {
    Answer.REJECTED: "Nav2 rejects its goals",
    Answer.SILENT: "Nav2 does not answer",
    Answer.ABORTED: "Nav2 keeps aborting its goals; see its log",
}
_WAITS = {_S.RETRYING: _RETRY_AFTER, _S.RESTING: _REST}


class Nav2Pilot:
    """Decides when Nav2 drives, and when the robot's own path follower does."""

    def __init__(self) -> None:
        self.has_the_wheel = False
        """Whether the robot's own follower must leave the driving to Nav2, or wait for it."""
        self._goal = StateMachine(NAV2_GOAL)
        self._ready = False
        self._number = self._cancelled_up_to = 0
        self._target: Pose | None = None
        self._failures: Counter[Answer] = Counter()
        self._last_answer = Answer.WORKING
        self._progressed_at: XY = (math.inf, math.inf)
        self._heard_at = self._clear_at = -math.inf

    @property
    def state(self) -> GoalState:
        return self._goal.state

    @property
    def is_driving(self) -> bool:
        return self.state is _S.RUNNING

    @property
    def has_given_up(self) -> bool:
        return self.state is _S.UNREACHABLE

    def stop_reason(self, now: float) -> str:
        if self.state in _WAITS and now - self._heard_at >= _WAITS[self.state]:
            self._goal.fire(_T.WAITED)
        if self.state is _S.HELD:
            return "its Nav2 goal was cancelled from outside; 'fleetsense resume' frees it"
        if not self._ready:
            return "Nav2 is not ready"
        return _FAULTS[self._last_answer] if self.state is _S.RESTING else ""

    def resume(self) -> None:
        self._goal.offer(_T.RESUMED)

    def leap(self, seconds: float) -> None:
        self._heard_at += seconds

    def new_journey(self) -> None:
        del self._failures[Answer.NO_PATH]
        self._goal.offer(_T.MOVED_ON)

    def hear(self, news: Nav2Answer | Nav2Presence | Braked, now: float) -> None:
        if isinstance(news, Nav2Presence):
            self._ready = news.ready
            if not news.ready:
                # A Nav2 that starts again begins with a clean record.
                self._failures.clear()
                self._goal.offer(_T.WAITED)
        elif isinstance(news, Braked):
            # Nav2 may report the cancellation before this message or after it.
            self._goal.offer(_T.WITHDRAWN)
            if self._heard_at + TIME_SLACK >= news.silent_since:
                self.resume()
        # Nav2 also aborts a goal that was replaced, so only the latest counts.
        elif news.number == self._number and self.is_driving:
            self._judge(news.answer, now)

    def steer(self, pose: Pose, target: Pose | None, is_clear: bool, now: float) -> list[Message]:
        """`is_clear` says that no robot or obstacle is near; Nav2 knows nothing of traffic."""
        if not is_clear:
            self._clear_at = now + _CLEAR_FOR
        if math.dist(pose.xy, self._progressed_at) > _PROGRESS:
            self._progressed_at = pose.xy
            self._failures.clear()
        if self.is_driving and now - self._heard_at > _SILENCE:
            self._judge(Answer.SILENT, now)
        is_new = target is not None and (
            self._target is None or math.dist(target.xy, self._target.xy) > _SAME_PLACE
        )
        if is_new and self.state is _S.REACHED:
            self._goal.fire(_T.MOVED_ON)
        goes_on = self.is_driving and not is_new
        self.has_the_wheel = (
            target is not None
            and now >= self._clear_at
            and self.state not in (_S.REACHED, _S.UNREACHABLE)
            and (goes_on or math.dist(pose.xy, target.xy) > _SHORTEST_TRIP)
        )
        if not self.has_the_wheel or not NAV2_GOAL.allows(self.state, _T.SENT):
            return self.withdraw()
        if goes_on:
            return []
        self._goal.fire(_T.SENT)
        self._number, self._target, self._heard_at = self._number + 1, target, now
        return [Nav2Goal(self._number, target)]

    def withdraw(self) -> list[Message]:
        """Cancels the goal, even after a failure: a rejection leaves the earlier goal running."""
        self._goal.offer(_T.WITHDRAWN)
        if self._cancelled_up_to == self._number:
            return []
        self._cancelled_up_to = self._number
        return [Nav2Goal(self._number, None)]

    def _judge(self, answer: Answer, now: float) -> None:
        self._last_answer, self._heard_at = answer, now
        if answer is Answer.SUCCEEDED:
            self._goal.fire(_T.SUCCEEDED)
        elif answer is Answer.CANCELLED:
            self._goal.fire(_T.CANCELLED)
        elif answer is not Answer.WORKING:
            self._failures[answer] += 1
            if self._failures[answer] < _MOST_FAILURES[answer]:
                self._goal.fire(_T.FAILED)
                return
            self._failures.clear()
            # Only a missing path is the goal's fault. Any other failure would recur with every
            # goal.
            self._goal.fire(_T.FOUND_NO_PATH if answer is Answer.NO_PATH else _T.KEPT_FAILING)
