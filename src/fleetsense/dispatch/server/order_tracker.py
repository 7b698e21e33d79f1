"""Sends orders to robots, and follows their reports and their health."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fleetsense.building.knowledge import Building
from fleetsense.core.geometry import XY
from fleetsense.core.health import Alarm, Condition, FleetHealth, Health
from fleetsense.core.protocol import BASE, Serial, Stage, is_news
from fleetsense.dispatch.messages import (
    CENTRAL,
    EventStatus,
    Order,
    Progress,
    Refusal,
    Status,
    Wait,
)
from fleetsense.dispatch.planning import Dispatcher
from fleetsense.dispatch.server.event_life import Step
from fleetsense.dispatch.server.event_tracker import EventTracker, IntakeRules
from fleetsense.dispatch.server.retries import Retries
from fleetsense.dispatch.server.roster import RobotRecord

MISSED = Refusal.TOO_LATE.because("no robot got there by the deadline")


class OrderTracker(EventTracker):
    """Knows which robot has which event. `DispatchServer` decides which should."""

    issuer = CENTRAL

    def __init__(
        self,
        dispatcher: Dispatcher,
        starts: Mapping[str, XY],
        rules: IntakeRules,
        building: Building | None,
    ) -> None:
        super().__init__(rules, building)
        self._dispatcher = dispatcher
        self._robots = {name: RobotRecord(name, start) for name, start in starts.items()}
        self._retries = Retries()
        self._serial = Serial()
        self._changed = False

    def leap(self, seconds: float) -> None:
        super().leap(seconds)
        for robot in self._robots.values():
            robot.heard_at += seconds

    def _enter(self, event: EventStatus, now: float) -> None:
        super()._enter(event, now)
        if event.status is not Status.REFUSED:
            self._dispatcher.observe(np.array([event.position]))
        if event.status is Status.PENDING:
            self._retries.recover(event, now)
        self._changed = True
        robot = self._robots.get(event.robot)
        if event.status is Status.PENDING and robot is not None and not robot.event_id:
            # An earlier dispatcher sent this robot; its next report shows how far it is.
            robot.event_id, robot.heard_at, robot.energy = event.id, now, None

    def _on_progress(self, robot: RobotRecord, report: Progress, now: float) -> None:
        if not is_news(report.sequence, robot.last_sequence):
            return
        was_available = robot.available
        profile = self._rules.abilities.profiles.get(robot.name)
        configured = profile.travel_cost if profile else self._dispatcher.joules_per_metre
        robot.efficiency = configured / (report.joules_per_metre or configured)
        robot.position, robot.energy = report.position, report.energy * robot.efficiency
        robot.last_sequence, robot.recharging = report.sequence, report.recharging
        robot.heard_at, robot.stopped = now, report.stopped
        self._changed |= robot.available != was_available
        self._on_task(robot, report, now)

    def _on_task(self, robot: RobotRecord, report: Progress, now: float) -> None:
        robot.order_number = max(robot.order_number, report.order_number)
        robot.acknowledged = report.order_number == robot.order_number
        if robot.acknowledged:
            robot.dock = None
        self.count_visits(report, now)
        event = self.events[report.event_id] if report.event_id in self._pending else None
        if not robot.acknowledged:
            return
        if report.event_id != robot.event_id or report.stage is Stage.DONE:
            # It follows an order from before this dispatcher started.
            self._order(robot, robot.event_id, now)
        elif event is not None and report.stage is Stage.BLOCKED:
            if trouble := _own_fault(report):
                self._release(robot, f"{robot.name} {trouble}", now)
            else:
                self._release(robot, self._retries.put_off(event.id, now, robot.name), now)
        elif event is not None and 0 < report.arrived_at <= event.due:
            robot.arrived_at = report.arrived_at
            self._on_arrival(event.id, now)
            # The deadline is met, and must not end the event if its stay has to start over.
            self._store(replace(self.events[event.id], deadline=0.0))

    def count_visits(self, report: Progress, now: float) -> None:
        """Any robot's visit serves an event, even that of one which was declared failed."""
        for visit in report.visits:
            event = self.events[visit.event_id] if visit.event_id in self._pending else None
            # The visit may be to an earlier event with this id, unless the clock has gone back.
            if event is None or visit.done_at < event.time <= now:
                continue
            if visit.arrived_at > event.due:
                self._refuse(event.id, MISSED, now)
            else:
                self._on_arrival(event.id, now)
                self._finish(event.id, now, Step.VISIT, robot=report.robot, served_at=visit.done_at)

    def _on_arrival(self, event_id: str, now: float) -> None:
        if event_id in self._retries:
            self._retries.forget(event_id)
            self._retries.hasten(now)
        if self.events[event_id].reason.startswith(Wait.BLOCKED.value):
            self._explain(event_id, "")

    def _on_alarm(self, robot: RobotRecord, alarm: Alarm, now: float) -> None:
        self._on_health(robot, alarm.state is Health.FAILED, now)
        robot.cut_off, self._changed = alarm.condition is Condition.CUT_OFF, True
        robot.judged_at = alarm.time
        if robot.cut_off:
            robot.route = []
            if not robot.acknowledged:
                self._release(robot, f"{robot.name} is cut off", now)

    def _on_overview(self, overview: FleetHealth, now: float) -> None:
        """Clears failures from the overview too: a restarted sink cannot withdraw old alarms."""
        for node in overview.nodes:
            robot = self._robots.get(node.node)
            if robot and node.condition is Condition.ALIVE and overview.time > robot.judged_at:
                self._changed |= robot.failed or robot.cut_off
                robot.failed = robot.cut_off = False

    def _on_health(self, robot: RobotRecord, failed: bool, now: float) -> None:
        if failed and not robot.failed:
            self._release(robot, f"{robot.name} failed", now)
        self._changed |= failed != robot.failed
        robot.failed = failed

    def _unassigned(self, event_ids: Iterable[str]) -> list[str]:
        assigned = {robot.event_id for robot in self._robots.values()}
        return [event_id for event_id in event_ids if event_id not in assigned]

    def _refuse(self, event_id: str, reason: str, now: float) -> None:
        self._finish(event_id, now, Step.REFUSE, reason=reason)

    def _release(self, robot: RobotRecord, reason: str, now: float) -> None:
        """Takes back all that the robot was to do."""
        robot.route = []
        if robot.event_id:
            self._advance(robot.event_id, Step.TAKE_BACK, reason=reason)
            self._order(robot, "", now)
        self._changed = True

    def _finish(self, event_id: str, now: float, step: Step, **outcome: Any) -> None:
        super()._finish(event_id, now, step, **outcome)
        self._retries.forget(event_id)
        for robot in self._robots.values():
            robot.route = [queued for queued in robot.route if queued != event_id]
            if robot.event_id == event_id:
                self._order(robot, robot.route.pop(0) if robot.route else "", now)
                self._changed |= not robot.event_id

    def _order(self, robot: RobotRecord, event_id: str, now: float, dock: XY | None = None) -> None:
        if robot.acknowledged:
            robot.heard_at = now
        robot.event_id, robot.dock, robot.arrived_at = event_id, dock, None
        robot.order_number = max(robot.order_number + 1, self._serial.next(now))
        robot.acknowledged = False
        if event_id:
            again = Wait.BLOCKED.because(f"{robot.name} tries again")
            reason = again if event_id in self._retries else ""
            self._advance(event_id, Step.ASSIGN, robot=robot.name, reason=reason)
        self._send_order(robot, now)

    def _send_order(self, robot: RobotRecord, now: float) -> None:
        event = self.events.get(robot.event_id)
        position, stay = (event.position, event.stay) if event else (robot.dock or (0.0, 0.0), 0.0)
        order = Order(
            sender=BASE,
            robot=robot.name,
            sequence=self._serial.next(now),
            number=robot.order_number,
            event_id=robot.event_id,
            position=position,
            stay=stay,
            recharge=robot.dock is not None,
            issuer=self.issuer,
        )
        self._outbox.append(order)


def _own_fault(report: Progress) -> str:
    """Why a robot gave up, if the way was not to blame."""
    if report.recharging:
        return "recharges"
    if report.stopped:
        return "cannot drive"
    return "is spent" if report.energy <= 0 else ""
