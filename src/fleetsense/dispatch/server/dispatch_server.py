"""The dispatcher as a protocol: it takes events and follows each one to its end.

A robot is told one event at a time and the rest of its route stays here, so that a round can
share that rest out again without booking anything twice.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fleetsense.building.knowledge import Building
from fleetsense.building.messages import BlockageReport, Closures, KnownBlockages
from fleetsense.core.geometry import XY
from fleetsense.core.health import Alarm, Condition, FleetHealth, Health
from fleetsense.core.protocol import BASE, Message, Serial, Stage, next_multiple
from fleetsense.dispatch.messages import (
    CENTRAL,
    Detection,
    EventNote,
    EventStatus,
    Order,
    Progress,
    Receipt,
    Refusal,
    Status,
    Wait,
    WatchRequest,
)
from fleetsense.dispatch.planning import Dispatcher
from fleetsense.dispatch.server.candidates import Candidates
from fleetsense.dispatch.server.event_life import Step
from fleetsense.dispatch.server.event_tracker import EventTracker, IntakeRules
from fleetsense.dispatch.server.retries import Retries
from fleetsense.dispatch.server.roster import RobotRecord, RobotSpecs
from fleetsense.dispatch.server.triage import Triage
from fleetsense.field import Roadmap

RESEND_PERIOD = 0.5
_SECONDS_FOR_A_REPORT = 3.0
"""How long after a deadline the report of a timely arrival may still be on its way."""
_RECONSIDER_PERIOD = 10.0
"""Waiting events are planned again this often, since batteries drain and fill meanwhile."""
_CLOSED_OFF = "a closure has left no way there"
_CLOSED = Wait.CLOSED.because(_CLOSED_OFF)
_MISSED = Refusal.TOO_LATE.because("no robot got there by the deadline")


class DispatchServer(EventTracker):
    """The central dispatcher: it plans rounds, sends orders, and follows the robots' reports."""

    listens = (BlockageReport, Progress, Alarm, FleetHealth, Detection, WatchRequest, EventNote)
    sends = (BlockageReport, Closures, KnownBlockages, Order, EventStatus, Receipt)

    issuer = CENTRAL
    sees_all = True
    """Whether every robot is known here, so that an event can be refused for lack of one."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        starts: Mapping[str, XY],
        period: float,
        rules: IntakeRules,
        specs: RobotSpecs,
        building: Building | None = None,
    ) -> None:
        super().__init__(rules, building)
        self._known = self._building.permitted, self._building.blockages.shut
        self._dispatcher = dispatcher
        self._period = period
        self._specs = specs
        self._robots = {name: RobotRecord(name, start) for name, start in starts.items()}
        self._retries = Retries()
        self._serial = Serial()
        self._next_round = self._reconsider_at = 0.0
        self._changed = False

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Progress) and message.robot in self._robots:
            self._on_progress(self._robots[message.robot], message, now)
        elif isinstance(message, Alarm) and message.node in self._robots:
            self._on_alarm(self._robots[message.node], message, now)
        elif isinstance(message, FleetHealth):
            self._on_overview(message, now)
        elif isinstance(message, BlockageReport):
            self._building.hear(message, now)
        elif isinstance(message, WatchRequest):
            self.keep_watches(message, now)
        elif isinstance(message, EventNote):
            self.annotate(message)
        elif isinstance(message, Detection):
            self.report(message.event, now)
            receipt = Receipt(BASE, message.robot, self._serial.next(now), message.event.id)
            self._outbox.append(receipt)
        return self.flush()

    def wake(self, now: float) -> list[Message]:
        self.raise_recurring(now)
        self._share_blockages(now)
        self._follow_up(now)
        if next_multiple(now, self._period) != self._next_round:
            self._next_round = next_multiple(now, self._period)
            if self._pending and (self._changed or now >= self._reconsider_at or self._due(now)):
                self._run_round(now)
        self.next_wake = min(next_multiple(now, RESEND_PERIOD), self._next_round)
        return self.flush()

    def _follow_up(self, now: float) -> None:
        self._follow_the_building(now)
        in_time = set()
        for robot in self._robots.values():
            if not robot.acknowledged and not robot.failed:
                self._send_order(robot, now)
            if robot.energy is None:
                # Ordered by an earlier dispatcher and not heard since, it may have arrived in time.
                in_time.add(robot.event_id)
        for event in self._unfinished():
            if now > event.due + _SECONDS_FOR_A_REPORT and event.id not in in_time:
                self._refuse(event.id, _MISSED, now)
        for event_id in self._unassigned(self._retries.event_ids) if self._rules.patience else ():
            self._refuse_if_out_of_patience(event_id, self._retries.cause(event_id), now)

    def _follow_the_building(self, now: float) -> None:
        (permitted, shut), building = self._known, self._building
        self._known = building.permitted, building.blockages.shut
        self._changed |= self._known != (permitted, shut)
        if len(building.blockages.shut) < len(shut):
            self._retries.hasten(now)
        for robot in self._robots.values() if building.permitted is not permitted else ():
            robot.route = []
            places = [self.events[robot.event_id].position] if robot.event_id else []
            if np.isinf(building.permitted.distances([robot.position], places)).any():
                self._release(robot, _CLOSED, now)

    def _refuse_if_out_of_patience(self, event_id: str, cause: str, now: float) -> None:
        if 0 < (patience := self._rules.patience) <= now - self.events[event_id].time:
            self._refuse(
                event_id,
                Refusal.UNREACHABLE.because(f"{cause}, and its {patience:g} s are up"),
                now,
            )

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
        if report.sequence <= robot.last_sequence:
            return
        was_available = robot.available
        configured = self._dispatcher.joules_per_metre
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
            # An id can be used again by a dispatcher that keeps no journal.
            if event is None or visit.done_at < event.time:
                continue
            if visit.arrived_at > event.due:
                self._refuse(event.id, _MISSED, now)
            else:
                self._on_arrival(event.id, now)
                self._finish(event.id, now, Step.VISIT, robot=report.robot, served_at=visit.done_at)

    def _on_arrival(self, event_id: str, now: float) -> None:
        if event_id in self._retries:
            self._retries.forget(event_id)
            self._retries.hasten(now)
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

    def _run_round(self, now: float) -> None:
        self._changed, self._reconsider_at = False, now + _RECONSIDER_PERIOD
        blocked = self._unassigned(self._retries.event_ids)
        waiting = {event_id for event_id in blocked if self._retry(event_id, now)}
        robots = [robot for robot in self._robots.values() if robot.available]
        left = [event for event in self._unassigned(self._pending) if event not in waiting]
        if not left or (robots and all(r.event_id for r in robots) and self._are_all_alike()):
            return
        if robots:
            triage = Triage(
                self._dispatcher.on(self._building.passable), self._specs, robots, self.events, now
            )
            routes, left = triage.share_out(left)
            self._hand_out(robots, routes, now)
        for event_id in left if self.sees_all else ():
            self._refuse_if_hopeless(self.events[event_id], now)

    def _unassigned(self, event_ids: Iterable[str]) -> list[str]:
        assigned = {robot.event_id for robot in self._robots.values()}
        return [event_id for event_id in event_ids if event_id not in assigned]

    def _due(self, now: float) -> list[str]:
        """The blocked events whose next try is due."""
        blocked = self._unassigned(self._retries.event_ids)
        return [event_id for event_id in blocked if self._retries.is_due(event_id, now)]

    def _are_all_alike(self) -> bool:
        """Whether no event is more urgent than another, so a round can wait for a free robot."""
        events = self._unfinished()
        return not any(e.deadline or e.priority != events[0].priority for e in events)

    def _hand_out(self, robots: list[RobotRecord], routes: list[list[str]], now: float) -> None:
        for robot, route in zip(robots, routes, strict=True):
            if robot.event_id and route[:1] != [robot.event_id]:
                self._advance(
                    robot.event_id, Step.TAKE_BACK, reason="put off for a more urgent event"
                )
        for robot, route in zip(robots, routes, strict=True):
            robot.route = route[1:]
            if (first := route[0] if route else "") != robot.event_id:
                self._order(robot, first, now)

    def _candidates(self, event_id: str, roadmap: Roadmap) -> Candidates:
        robots, planner = self._robots.values(), self._dispatcher.on(roadmap)
        return Candidates(self.events[event_id], robots, planner, self._specs)

    def _idle_for(self, event_id: str, roadmap: Roadmap) -> list[RobotRecord]:
        able = self._candidates(event_id, roadmap).able()
        return [robot for robot in able if robot.available and not robot.event_id]

    def _retry(self, event_id: str, now: float) -> bool:
        """Sends the nearest idle robot to a blocked event, if it is time.

        False leaves the event to the round, which can queue it, or have a robot recharge for it.
        """
        retries, is_due = self._retries, self._retries.is_due(event_id, now)
        idle = self._idle_for(event_id, self._building.passable)
        if is_due and not idle:
            # No way is known to be open, so a robot goes to look.
            idle = self._idle_for(event_id, self._building.permitted)
        fit = [robot for robot in idle if is_due or retries.may_try_at_once(event_id, robot.name)]
        if fit and retries.is_rested(fit[0].name, now):
            self._order(fit[0], event_id, now)
        return bool(idle) or not is_due

    def _refuse_if_hopeless(self, event: EventStatus, now: float) -> None:
        """A blockage may be gone at any time, so it is never the reason for a refusal."""
        building = self._building
        candidates = self._candidates(event.id, building.permitted)
        if not candidates.has_a_way:
            if building.closures and self._candidates(event.id, building.mapped).has_a_way:
                self._retries.forget(event.id)
                self._explain(event.id, _CLOSED)
                self._refuse_if_out_of_patience(event.id, _CLOSED_OFF, now)
            elif not event.reason or event.reason == _CLOSED:
                self._explain(event.id, "every robot with a way there has failed")
        elif candidates.is_too_late(now):
            self._refuse(
                event.id, Refusal.TOO_LATE.because("no robot can get there by the deadline"), now
            )
        elif not candidates.able():
            self._wait_for_a_recharge(event, candidates.after_recharging(), now)
        elif building.blockages.shut and event.id not in self._retries:
            round_them = self._candidates(event.id, building.passable)
            if not round_them.able() or round_them.is_too_late(now):
                self._explain(event.id, self._retries.put_off(event.id, now))

    def _wait_for_a_recharge(
        self, event: EventStatus, options: list[tuple[RobotRecord, XY]], now: float
    ) -> None:
        if not options:
            self._refuse(
                event.id, Refusal.NO_ENERGY.because("no robot has enough to serve it"), now
            )
            return
        self._explain(event.id, "a robot has to recharge first")
        idle = [(robot, dock) for robot, dock in options if robot.available and not robot.event_id]
        if idle and not any(robot.recharging or robot.dock for robot, _ in options):
            robot, dock = max(idle, key=lambda option: option[0].energy or 0.0)
            self._order(robot, "", now, dock)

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
