"""The dispatcher of one cell. It owns no robots: it borrows those that a search has found.

An order is a reservation, and the robot's answer confirms or declines it. The robot alone decides,
so it is never booked twice, whatever is lost and however many heads ask.
"""

from collections.abc import Iterable

from fleetsense.building.knowledge import Building
from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Stage, is_news
from fleetsense.dispatch.messages import EventStatus, Order, Progress, Status
from fleetsense.dispatch.planning import Dispatcher
from fleetsense.dispatch.server.dispatch_server import DispatchServer
from fleetsense.dispatch.server.event_life import Step
from fleetsense.dispatch.server.event_tracker import IntakeRules
from fleetsense.dispatch.server.roster import RobotRecord, RobotSpecs

_SECONDS_TO_LEARN_AN_EVENT = 8.0
"""How long a new head waits to learn of the event that a robot is already serving."""
_SECONDS_TO_REMEMBER_A_STRANGE_EVENT = 3600.0


class CellDispatcher(DispatchServer):
    """A `DispatchServer` for one cell's events, with robots that it books for each."""

    sees_all = False

    def __init__(
        self,
        cell: int,
        dispatcher: Dispatcher,
        rules: IntakeRules,
        specs: RobotSpecs,
        patience: float,
        building: Building,
    ) -> None:
        """A robot that is silent for `patience` seconds loses its booking."""
        super().__init__(dispatcher, {}, 1.0, rules, specs, building)
        self.issuer = cell
        self._patience = patience
        self._strange_since: dict[str, float] = {}
        self.known_at_base: set[str] = set()

    def wants_robots(self, now: float) -> bool:
        """A blocked event needs none until its next try."""
        waiting = self._unassigned(self._pending)
        return any(event_id not in self._retries for event_id in waiting) or bool(self._due(now))

    @property
    def has_blocked_events(self) -> bool:
        return bool(self._retries.event_ids)

    @property
    def has_news(self) -> bool:
        """Whether an event or a robot has come or gone since the last round."""
        return self._changed

    def position_of(self, robot: str) -> XY:
        return self._robots[robot].position

    def take(self, told: EventStatus, now: float) -> EventStatus:
        """Takes the base's status of an event, and returns this dispatcher's."""
        own = self.events.get(told.id)
        if own is not None and not self._is_the_same(own, told):
            if told.status is not Status.PENDING:
                return told
            # The id is the base's. A sensor that has used it too reports its event again.
            self.cancel(own.id, now)
            self._table.drop(own.id)
        if told.id not in self.events and told.robot and told.status is Status.PENDING:
            self._robots.setdefault(told.robot, RobotRecord(told.robot, told.position))
        self._accept(told, now)
        self.known_at_base.add(told.id)
        self._finish_as(told, now)
        return self.events[told.id]

    def hear(self, report: Progress, now: float) -> None:
        robot = self._robots.setdefault(report.robot, RobotRecord(report.robot, report.position))
        if is_news(report.sequence, robot.last_sequence):
            self._on_health(robot, False, now)
            self._on_progress(robot, report, now)

    def follow_up(self, now: float) -> None:
        for robot in self._robots.values():
            awaited = robot.event_id or not robot.acknowledged
            if awaited and not robot.failed and now - robot.heard_at > self._patience:
                self._on_health(robot, True, now)
            # What an event needs comes by another way than the event, and may come later.
            needs = self._rules.abilities.told.get(robot.event_id, ())
            if not self._rules.abilities.carries(robot.name, needs):
                self._release(robot, f"{robot.name} lacks a sensor for it", now)
        self._follow_up(now)
        since = now - _SECONDS_TO_REMEMBER_A_STRANGE_EVENT
        self._strange_since = {name: at for name, at in self._strange_since.items() if at > since}

    def plan_with(self, found: Iterable[Progress], are_all: bool, now: float) -> None:
        reports = {report.robot: report for report in found}
        # A robot with an unsent order is kept, since the order is routed by its position.
        wanted = reports.keys() | {sent.robot for sent in self._outbox if isinstance(sent, Order)}
        self._robots = {
            name: robot
            for name, robot in self._robots.items()
            if name in wanted or robot.event_id or not (robot.acknowledged or robot.failed)
        }
        for name, report in reports.items():
            # Adverts are ignored for a robot under orders: its own reports are newer.
            robot = self._robots.get(name)
            if robot is None or robot.failed or (robot.acknowledged and not robot.event_id):
                self.hear(report, now)
        self.sees_all = are_all and bool(reports)
        self._run_round(now)

    def _forget(self, event_id: str) -> None:
        super()._forget(event_id)
        self.known_at_base.discard(event_id)

    def _on_task(self, robot: RobotRecord, report: Progress, now: float) -> None:
        ours = report.issuer == self.issuer
        robot.booked_elsewhere = not ours and report.stage is not Stage.IDLE
        if ours and self._is_new_and_strange(report.event_id, now):
            robot.booked_elsewhere = True
        elif ours:
            self._adopt(robot, report)
            super()._on_task(robot, report, now)
        elif report.addressee == self.issuer:
            self._on_decline(robot, report, now)

    def _is_new_and_strange(self, event_id: str, now: float) -> bool:
        if not event_id or event_id in self.events:
            return False
        return now - self._strange_since.setdefault(event_id, now) < _SECONDS_TO_LEARN_AN_EVENT

    def _adopt(self, robot: RobotRecord, report: Progress) -> None:
        """Takes over a robot that an earlier head sent without the base's knowing."""
        is_news = report.order_number > robot.order_number and not robot.event_id
        if is_news and report.event_id in self._unassigned(self._pending):
            robot.event_id = report.event_id
            self._advance(report.event_id, Step.ASSIGN, robot=robot.name)
            for other in self._robots.values():
                other.route = [queued for queued in other.route if queued != report.event_id]

    def _on_decline(self, robot: RobotRecord, report: Progress, now: float) -> None:
        self._release(robot, f"{robot.name} is booked by another head", now)
        robot.order_number = max(robot.order_number, report.order_number)
        robot.acknowledged, robot.dock = True, None
