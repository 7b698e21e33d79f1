"""Commands the server that docks a robot, and judges its answers."""

import math

from fleetsense.core.geometry import Pose
from fleetsense.core.lifecycle import StateMachine
from fleetsense.core.protocol import Message
from fleetsense.robot.docking.cycle import DOCKING
from fleetsense.robot.docking.cycle import DockState as State
from fleetsense.robot.docking.cycle import DockTrigger as Trigger
from fleetsense.robot.docking.messages import (
    CancelDocking,
    Dock,
    DockContact,
    DockNews,
    DockResult,
    DockServer,
    Manoeuvring,
    Undock,
)
from fleetsense.robot.messages import STOP

_MOST_FAILURES = 3

# Seconds.
_PAUSE = 2.5
"""Before each try. Nav2's collision monitor repeats a stop for 2 s, and would fight the server."""
_STATUS_LAG = 2.0
_PATIENCE = 30.0
_REST = 30.0
_LONGEST = {State.DOCKING: 150.0, State.UNDOCKING: 45.0}
"""Nav2 makes four approaches of up to 30 s."""

_ON_THE_DOCK = (State.DOCKED, State.LEAVING, State.UNDOCKING, State.TRAPPED)


class Manoeuvre:
    """Takes one robot through the `DOCKING` cycle. Call `update` first at each step."""

    def __init__(self) -> None:
        self.contact: bool | None = None
        """What `dock_status` says, if the robot has one."""
        self.failure = ""
        """Why the latest try failed, until one succeeds."""
        self._cycle = StateMachine(DOCKING)
        self._is_ready = self._must_cancel = False
        self._number = self._failures = 0
        self._since = self._ended_at = self._succeeded_at = -math.inf

    @property
    def state(self) -> State:
        return self._cycle.state

    @property
    def is_on_the_dock(self) -> bool:
        return self.state in _ON_THE_DOCK

    @property
    def is_running(self) -> bool:
        return self.state in _LONGEST

    def hear(self, news: DockNews, now: float) -> None:
        if isinstance(news, DockContact):
            self.contact = news.is_docked
        elif isinstance(news, DockServer):
            self._is_ready = news.ready
        elif isinstance(news, DockResult) and news.number == self._number and self.is_running:
            if news.failure:
                self._fail(news.failure, now)
            else:
                self._succeeded_at = now
                self.assume(self.state is State.DOCKING, now)

    def update(self, now: float) -> None:
        if self.is_running and not self._is_ready:
            self._fail("the docking server has gone", now)
        elif self.is_running and now - self._since > _LONGEST[self.state]:
            self._fail("the docking server does not finish", now)
        elif self.state is State.TRAPPED and now - self._since > _REST:
            self._fire(Trigger.WAITED, now)
        # A running manoeuvre goes on after the contact has changed, and the status may lag its end.
        is_settled = not self.is_running and now - self._succeeded_at > _STATUS_LAG
        if is_settled and self.contact is not None:
            self.assume(self.contact, now)

    def assume(self, is_docked: bool, now: float) -> None:
        if is_docked != self.is_on_the_dock:
            self._fire(Trigger.CONTACT if is_docked else Trigger.NO_CONTACT, now)
            self.forget_failures()

    def leap(self, seconds: float) -> None:
        self._since += seconds

    def forget_failures(self) -> None:
        self.failure, self._failures = "", 0

    def gives_up_docking(self) -> bool:
        """True once for each dock that has failed it too often."""
        is_over = self.state is State.FREE and self._failures >= _MOST_FAILURES
        self._failures *= not is_over
        return is_over

    def line_up(self, now: float) -> None:
        """The pause before the command counts from the last call."""
        self._fire(Trigger.STAGED, now)
        self._ended_at = now

    def dock(self, pose: Pose, is_clear: bool, now: float) -> list[Message]:
        if self.state is State.LINING_UP and self._may_start(is_clear, now):
            return [Dock(self._number, pose)]
        return self._go_on(is_clear, now)

    def undock(self, is_clear: bool, now: float) -> list[Message]:
        self._fire(Trigger.WANTS_OUT, now)
        if self.state is State.LEAVING and self._may_start(is_clear, now):
            return [Undock(self._number)]
        return self._go_on(is_clear, now)

    def withdraw(self, now: float) -> list[Message]:
        """Ends any manoeuvre, which does not count as a failure."""
        if self.is_running:
            self._must_cancel, self._ended_at = True, now
        self._fire(Trigger.WITHDRAWN, now)
        return self._cancellation()

    def _may_start(self, is_clear: bool, now: float) -> bool:
        if is_clear and self._is_ready and not self._must_cancel:
            if now - self._ended_at < _PAUSE:
                return False
            self._number += 1
            self._fire(Trigger.SENT, now)
            return True
        if now - self._since > _PATIENCE:
            # Waiting has taken the place of the retries.
            self._failures = _MOST_FAILURES
            self._fail("the way is blocked" if self._is_ready else "no docking server answers", now)
        return False

    def _go_on(self, is_clear: bool, now: float) -> list[Message]:
        if self.is_running and not is_clear:
            self._fail("the way is blocked", now)
        return [Manoeuvring()] if self.is_running else [*self._cancellation(), STOP]

    def _cancellation(self) -> list[Message]:
        must, self._must_cancel = self._must_cancel, False
        return [CancelDocking(self._number)] if must else []

    def _fail(self, why: str, now: float) -> None:
        # The server may still be driving, whatever it has said or left unsaid.
        self._must_cancel |= self.is_running
        self.failure = f"cannot {'undock' if self.is_on_the_dock else 'dock'}: {why}"
        self._failures, self._ended_at = self._failures + 1, now
        if self.is_on_the_dock and self._failures >= _MOST_FAILURES:
            self._failures = 0
            self._fire(Trigger.KEPT_FAILING, now)
        else:
            self._fire(Trigger.FAILED, now)

    def _fire(self, trigger: Trigger, now: float) -> None:
        if self._cycle.offer(trigger):
            self._since = now
