"""A robot's side of one order: drive to the event, stay, capture, and remember how it ended."""

import math
from enum import Enum

from fleetsense.captures.capturer import Capturer
from fleetsense.core.geometry import XY
from fleetsense.core.lifecycle import Lifecycle, StateMachine
from fleetsense.core.protocol import TIME_SLACK, Message, Stage
from fleetsense.dispatch.messages import Order, Visit
from fleetsense.robot.messages import Urgency
from fleetsense.robot.navigation.navigator import Goal

_SECONDS_FOR_AN_ANSWER = 5.0
_SECONDS_TO_REPEAT_A_VISIT = 30.0
_SECONDS_TO_REMEMBER_A_VISIT = 600.0
_REMINDER_PERIOD, _MOST_REMINDERS = 4.0, 8


class TaskTrigger(Enum):
    """What moves a task on."""

    ORDERED = "ordered to an event"
    RELEASED = "released"
    STAYED = "arrived, and stayed"
    GAVE_UP = "no way there, or unable"


_NEW_ORDER = {TaskTrigger.ORDERED: Stage.UNDERWAY, TaskTrigger.RELEASED: Stage.IDLE}
TASK = Lifecycle(
    Stage.IDLE,
    {
        Stage.IDLE: _NEW_ORDER,
        Stage.UNDERWAY: {
            TaskTrigger.STAYED: Stage.DONE,
            TaskTrigger.GAVE_UP: Stage.BLOCKED,
            **_NEW_ORDER,
        },
        Stage.DONE: _NEW_ORDER,
        Stage.BLOCKED: _NEW_ORDER,
    },
)


class EventTask:
    """A robot's latest order and how far it is with it, and the visits that it has made."""

    def __init__(self, reach: float, capturer: Capturer | None = None) -> None:
        self.capturer = capturer
        self.order: Order | None = None
        self._life = StateMachine(TASK)
        self.arrived_at = self.done_at = 0.0
        self._declined: dict[int, int] = {}
        self._earlier: dict[Visit, float] = {}
        """Earlier visits, each with the time at which it was first repeated."""
        self._remind_at = 0.0
        self._reach = reach
        self._heard_at: XY | None = None
        self._ended_by = math.inf
        self._stayed = 0.0
        self._there_since: float | None = None

    @property
    def stage(self) -> Stage:
        return self._life.state

    def take(self, order: Order, heard_at: XY | None) -> bool:
        """Whether it took the order. Repeats, and late copies of older ones, change nothing.

        A robot works for one issuer until that one lets it go, so it is never booked twice.
        """
        if order.number <= self._declined.get(order.issuer, -1):
            return False
        if self.order is not None:
            foreign = order.issuer != self.order.issuer
            if order.number <= self.order.number or (foreign and self.stage is not Stage.IDLE):
                if foreign:
                    self._declined[order.issuer] = order.number
                return False
            if self.stage is Stage.DONE:
                visit = Visit(self.order.event_id, self.arrived_at, self.done_at, self.order.issuer)
                self._earlier[visit] = math.inf
        self.order, self._heard_at, self._ended_by = order, heard_at, math.inf
        self._life.fire(TaskTrigger.ORDERED if order.event_id else TaskTrigger.RELEASED)
        self.arrived_at = self.done_at = self._stayed = 0.0
        self._there_since = None
        return True

    def earlier_visits(self, now: float) -> tuple[Visit, ...]:
        """The visits to report. Old ones are repeated too: the dispatcher may have lost them."""
        since = now - _SECONDS_TO_REMEMBER_A_VISIT
        self._earlier = {visit: min(at, now) for visit, at in self._earlier.items() if at > since}
        recent = [v for v, at in self._earlier.items() if at > now - _SECONDS_TO_REPEAT_A_VISIT]
        if now < self._remind_at:
            return tuple(recent)
        self._remind_at = now + _REMINDER_PERIOD
        return tuple(self._earlier)[-max(len(recent), _MOST_REMINDERS) :]

    def goal(self) -> Goal | None:
        if self.order is None or self.stage is not Stage.UNDERWAY:
            return None
        staying = self._stayed or self._there_since is not None
        return Goal(self.order.position, self._reach, Urgency.STAYING if staying else Urgency.EVENT)

    def way_back(self, now: float) -> Goal | None:
        """With no new order after a task, the robot is out of range: it drives back into it."""
        if self.stage not in (Stage.DONE, Stage.BLOCKED) or self._heard_at is None:
            return None
        self._ended_by = min(self._ended_by, now)
        if now - self._ended_by < _SECONDS_FOR_AN_ANSWER:
            return None
        return Goal(self._heard_at, self._reach, Urgency.POST)

    def update(self, journey: Stage, now: float) -> None:
        """A stay pauses while the robot makes way for another."""
        assert self.order is not None
        if journey is Stage.BLOCKED:
            self.abandon()
        if self._there_since is not None:
            self._stayed += now - self._there_since
        self._there_since = now if journey is Stage.DONE else None
        self.arrived_at = self.arrived_at or self._there_since or 0.0
        has_stayed = journey is Stage.DONE and self._stayed + TIME_SLACK >= self.order.stay
        if has_stayed and (not self.capturer or self.capturer.is_done(self.order.event_id, now)):
            self._life.fire(TaskTrigger.STAYED)
            self.done_at = now

    def capture(self, is_active: bool, position: XY, now: float) -> list[Message]:
        """Steps the capturer. A task is not active while the robot has to stand or recharge."""
        if self.capturer is None:
            return []
        event_id = self.order.event_id if self.order and self.stage is Stage.UNDERWAY else ""
        is_there = is_active and self._there_since is not None
        return self.capturer.step(event_id, is_there, position, now)

    def leap(self, seconds: float) -> None:
        self.arrived_at = self.arrived_at and self.arrived_at + seconds
        self.done_at = self.done_at and self.done_at + seconds
        self._ended_by += seconds
        self._earlier = {visit: at + seconds for visit, at in self._earlier.items()}
        if self._there_since is not None:
            self._there_since += seconds
        if self.capturer is not None:
            self.capturer.leap(seconds)

    def forget_the_stay(self) -> None:
        """For when the robot finds that it was somewhere else."""
        if self.stage is Stage.UNDERWAY:
            self.arrived_at, self._stayed, self._there_since = 0.0, 0.0, None

    def abandon(self) -> None:
        self._life.offer(TaskTrigger.GAVE_UP)
