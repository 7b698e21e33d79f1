"""The dispatcher as a protocol: it takes events and follows each one to its end.

A robot is told one event at a time and the rest of its route stays here, so that a round can
share that rest out again without booking anything twice.
"""

from collections.abc import Mapping

from fleetsense.building.knowledge import Building
from fleetsense.building.messages import BlockageReport, Closures, KnownBlockages
from fleetsense.core.geometry import XY
from fleetsense.core.health import Alarm, FleetHealth
from fleetsense.core.membership import STRANGER, Membership
from fleetsense.core.protocol import BASE, Message, next_multiple
from fleetsense.dispatch.messages import (
    Detection,
    EventNeeds,
    EventNote,
    EventStatus,
    Order,
    Progress,
    Receipt,
    Refusal,
    Wait,
    WatchRequest,
)
from fleetsense.dispatch.planning import Dispatcher
from fleetsense.dispatch.server.abilities import Planners
from fleetsense.dispatch.server.candidates import Candidates
from fleetsense.dispatch.server.event_life import Step
from fleetsense.dispatch.server.event_tracker import IntakeRules
from fleetsense.dispatch.server.order_tracker import MISSED, OrderTracker
from fleetsense.dispatch.server.roster import RobotRecord, RobotSpecs
from fleetsense.dispatch.server.triage import Triage
from fleetsense.field import Roadmap

RESEND_PERIOD = 0.5
_SECONDS_FOR_A_REPORT = 3.0
"""How long after a deadline the report of a timely arrival may still be on its way."""
_SLOW_PACE, _SECONDS_TO_SPARE = 0.5, 30.0
"""The share of its top speed, and the time on top, that a silent robot is allowed."""
_RECONSIDER_PERIOD = 10.0
"""Waiting events are planned again this often, since batteries drain and fill meanwhile."""
_CLOSED_OFF = "a closure has left no way there"
_CLOSED = Wait.CLOSED.because(_CLOSED_OFF)


class DispatchServer(OrderTracker):
    """The central dispatcher: it plans rounds, sends orders, and follows the robots' reports."""

    listens = (
        BlockageReport,
        Progress,
        Alarm,
        FleetHealth,
        Detection,
        WatchRequest,
        EventNote,
        Membership,
    )
    sends = (BlockageReport, Closures, KnownBlockages, Order, EventStatus, EventNeeds, Receipt)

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
        super().__init__(dispatcher, starts, rules, building)
        self._known = self._building.permitted, self._building.blockages.shut
        self._period = period
        self._specs = specs
        self._next_round = self._reconsider_at = 0.0

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Progress) and message.robot in self._robots:
            self._on_progress(self._robots[message.robot], message, now)
        elif isinstance(message, Alarm) and message.node in self._robots:
            self._on_alarm(self._robots[message.node], message, now)
        elif isinstance(message, FleetHealth):
            self._on_overview(message, now)
        elif isinstance(message, Membership):
            self._follow_the_roster(message, now)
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
            if robot.cut_off and robot.event_id and self._is_overdue(robot, now):
                self._release(robot, f"{robot.name} is cut off, and overdue", now)
            if robot.energy is None:
                # Ordered by an earlier dispatcher and not heard since, it may have arrived in time.
                in_time.add(robot.event_id)
        for event in self._unfinished():
            if now > event.due + _SECONDS_FOR_A_REPORT and event.id not in in_time:
                self._refuse(event.id, MISSED, now)
        for event_id in self._unassigned(self._retries.event_ids) if self._rules.patience else ():
            self._refuse_if_out_of_patience(event_id, self._retries.cause(event_id), now)

    def _is_overdue(self, robot: RobotRecord, now: float) -> bool:
        """A robot that is out of range drives back into it after its event, so it may be dead."""
        event, planners = self.events[robot.event_id], self._planners(self._building.passable)
        planner = planners.of(robot)
        metres = planner.costs([robot.position], [event.position]).item() / planner.joules_per_metre
        there_and_back = 2 * metres / (_SLOW_PACE * planners.specs(robot).speed)
        return bool(now - robot.heard_at > there_and_back + event.stay + _SECONDS_TO_SPARE)

    def _follow_the_roster(self, roster: Membership, now: float) -> None:
        self._rules.abilities.know(roster)
        for name in [name for name in self._robots if name not in roster.active]:
            member = roster.get(name)
            state = member.state.value if member else STRANGER
            self._release(self._robots.pop(name), f"{name} is {state}", now)
        for name, member in roster.active.items():
            if name not in self._robots:
                self._robots[name] = robot = RobotRecord(name, member.place)
                self._changed = True
                sent = (e for e in self._unassigned(self._pending) if self.events[e].robot == name)
                # An earlier dispatcher may have sent it; its next report shows how far it is.
                robot.event_id, robot.heard_at = next(sent, ""), now

    def _follow_the_building(self, now: float) -> None:
        (permitted, shut), building = self._known, self._building
        self._known = building.permitted, building.blockages.shut
        if self._known == (permitted, shut):
            return
        self._changed = True
        if len(building.blockages.shut) < len(shut):
            self._retries.hasten(now)
        for robot in self._robots.values():
            if not robot.event_id:
                continue
            event = self.events[robot.event_id]
            if building.permitted is not permitted:
                robot.route = []
            if not self._planners(building.permitted).has_a_way(robot, event):
                self._release(robot, _CLOSED, now)
            elif event.id not in self._retries:
                is_shut = not self._planners(building.passable).has_a_way(robot, event)
                looking = Wait.BLOCKED.because(f"{robot.name} is looking for a way")
                self._explain(event.id, looking if is_shut else "")

    def _refuse_if_out_of_patience(self, event_id: str, cause: str, now: float) -> None:
        if 0 < (patience := self._rules.patience) <= self._waited(event_id, now):
            reason = Refusal.UNREACHABLE.because(f"{cause}, and its {patience:g} s are up")
            self._refuse(event_id, reason, now)

    def _run_round(self, now: float) -> None:
        self._changed, self._reconsider_at = False, now + _RECONSIDER_PERIOD
        blocked = self._unassigned(self._retries.event_ids)
        waiting = {event_id for event_id in blocked if self._retry(event_id, now)}
        robots = [robot for robot in self._robots.values() if robot.available]
        left = [event for event in self._unassigned(self._pending) if event not in waiting]
        if not left or (robots and all(r.event_id for r in robots) and self._are_all_alike()):
            return
        if robots:
            # A try that no idle robot could take is queued as if the way were open.
            has_a_try = any(event_id in self._retries for event_id in left)
            roadmap = self._building.permitted if has_a_try else self._building.passable
            triage = Triage(self._planners(roadmap), robots, self.events, now)
            routes, left = triage.share_out(left)
            self._hand_out(robots, routes, now)
        for event_id in left if self.sees_all else ():
            self._refuse_if_hopeless(self.events[event_id], now)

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

    def _planners(self, roadmap: Roadmap) -> Planners:
        abilities = self._rules.abilities
        return Planners(self._dispatcher, self._specs, abilities, self._building, roadmap)

    def _candidates(self, event_id: str, roadmap: Roadmap) -> Candidates:
        return Candidates(self.events[event_id], self._robots.values(), self._planners(roadmap))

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
            elif not event.reason or event.reason == _CLOSED or not self._rules.abilities.are_alike:
                self._explain(event.id, candidates.why_none())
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
