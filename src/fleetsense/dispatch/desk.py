"""The central dispatcher as a protocol: it takes events and follows each one to its end.

A robot is told one event at a time and the rest of its route stays here, so that a round can
share that rest out again without booking anything twice.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY
from fleetsense.core.health import Alarm, Health
from fleetsense.core.protocol import BASE, Message, Protocol, Serial, Stage, next_multiple
from fleetsense.dispatch.messages import EventStatus, Order, Progress, Status
from fleetsense.dispatch.planning import Dispatcher

_RESEND_PERIOD = 0.5
_MOST_TRIES = 5
"""How many robots may find the way to one event blocked before it is refused."""


@dataclass
class _Robot:
    name: str
    position: XY
    energy: float | None = None
    """Unknown until it first reports."""
    failed: bool = False
    event_id: str = ""
    route: list[str] = field(default_factory=list)
    """What follows the event that it has been told."""
    order_number: int = 0
    acknowledged: bool = True
    last_sequence: int = -1

    @property
    def available(self) -> bool:
        return self.energy is not None and not self.failed


class Desk(Protocol):
    listens = (Progress, Alarm)
    sends = (Order, EventStatus)

    def __init__(
        self,
        dispatcher: Dispatcher,
        starts: Mapping[str, XY],
        period: float,
        expected: Mapping[str, XY],
    ) -> None:
        """`expected` holds the places of events still to come, whose ids no other may take."""
        self._places = dict(expected)
        self.events: dict[str, EventStatus] = {}
        self._dispatcher = dispatcher
        self._period = period
        self._starts = list(starts.values())
        self._robots = {name: _Robot(name, start) for name, start in starts.items()}
        self._pending: dict[str, None] = {}
        self._blocked: defaultdict[str, set[str]] = defaultdict(set)
        self._serial = Serial()
        self._new_ids = (f"live{number}" for number in count(1))
        self._outbox: list[Message] = []
        self._next_round = 0.0
        self._changed = False

    def raise_event(self, event_id: str, position: XY, stay: float, now: float) -> EventStatus:
        """Takes an event; an empty id gets a new one. `flush` returns what this has to send."""
        if not all(map(math.isfinite, position)) or not 0 <= stay < math.inf:
            raise InputError("an event needs a finite position and a stay of 0 or more")
        event_id = event_id or next(new for new in self._new_ids if new not in self._places)
        if self._places.setdefault(event_id, position) != position:
            raise InputError(f"the id '{event_id}' belongs to another event; choose a new one")
        if event_id in self.events:
            return self.events[event_id]
        self.events[event_id] = EventStatus(event_id, now, position, stay)
        self._pending[event_id] = None
        if np.isfinite(self._dispatcher.costs(self._starts, [position])).any():
            self._outbox.append(self.events[event_id])
            self._changed = True
        else:
            reason = "unreachable: no way leads there on the map"
            self._finish(event_id, now, Status.REFUSED, reason=reason)
        return self.events[event_id]

    def cancel(self, event_id: str, now: float) -> None:
        if event_id in self._pending:
            self._finish(event_id, now, Status.CANCELLED)

    def flush(self) -> list[Message]:
        sent, self._outbox = self._outbox, []
        return sent

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Progress) and message.robot in self._robots:
            self._on_progress(self._robots[message.robot], message, now)
        elif isinstance(message, Alarm) and message.node in self._robots:
            self._on_alarm(self._robots[message.node], message, now)
        return self.flush()

    def wake(self, now: float) -> list[Message]:
        for robot in self._robots.values():
            if not robot.acknowledged and not robot.failed:
                self._send_order(robot, now)
        if next_multiple(now, self._period) != self._next_round:
            self._next_round = next_multiple(now, self._period)
            if self._changed and self._pending:
                self._changed = False
                self._run_round(now)
        self.next_wake = min(next_multiple(now, _RESEND_PERIOD), self._next_round)
        return self.flush()

    def _on_progress(self, robot: _Robot, report: Progress, now: float) -> None:
        if report.sequence <= robot.last_sequence:
            return
        self._changed |= robot.energy is None
        robot.last_sequence = report.sequence
        robot.position, robot.energy = report.position, report.energy
        if report.order_number > robot.order_number:
            # It follows an order from before this dispatcher started.
            robot.order_number = report.order_number
            self._order(robot, robot.event_id, now)
        robot.acknowledged = report.order_number == robot.order_number

        if report.event_id not in self._pending:
            return
        if report.stage is Stage.DONE and report.done_at >= self.events[report.event_id].time:
            # Whoever got there counts, even a robot that had been given up for dead.
            served = {"robot": robot.name, "served_at": report.done_at}
            self._finish(report.event_id, now, Status.SERVED, **served)
        elif report.stage is Stage.BLOCKED and robot.acknowledged:
            spent = report.energy <= 0
            if not spent:
                self._blocked[report.event_id].add(robot.name)
            self._release(robot, f"{robot.name} {'is spent' if spent else 'is blocked'}", now)

    def _on_alarm(self, robot: _Robot, alarm: Alarm, now: float) -> None:
        failed = alarm.state is Health.FAILED
        if failed and not robot.failed:
            self._release(robot, f"{robot.name} failed", now)
        self._changed |= failed != robot.failed
        robot.failed = failed

    def _run_round(self, now: float) -> None:
        robots = [robot for robot in self._robots.values() if robot.available]
        if all(robot.event_id for robot in robots):
            return
        taken = {event for robot in robots for event in (robot.event_id, *robot.route)}
        waiting = [event for event in self._pending if event not in taken]
        fresh = [event for event in waiting if event not in self._blocked]
        for event_id in [event for event in waiting if event in self._blocked]:
            self._retry(event_id, now)
        queued = [event for robot in robots for event in robot.route]
        idle = [robot for robot in robots if not robot.event_id]
        # Busy robots take part only when the idle ones cannot take one event each.
        crew = robots if queued or len(fresh) > len(idle) else idle
        if fresh or queued:
            self._share_out(fresh + queued, crew, now)

    def _share_out(self, event_ids: list[str], crew: list[_Robot], now: float) -> None:
        places, energies = zip(*map(self._when_free, crew), strict=True)
        plan = self._dispatcher.plan(places, energies, [self.events[e].position for e in event_ids])
        for robot, route in zip(crew, plan.routes, strict=True):
            robot.route = [event_ids[index] for index in route]
            if robot.route and not robot.event_id:
                self._order(robot, robot.route.pop(0), now)
        for index in plan.unserved:
            self._refuse_if_hopeless(event_ids[index], now)

    def _when_free(self, robot: _Robot) -> tuple[XY, float]:
        """Where the robot will be, and with what energy, once it has served its event."""
        energy = robot.energy or 0.0
        if not robot.event_id:
            return robot.position, energy
        target = self.events[robot.event_id].position
        return target, max(0.0, energy - self._dispatcher.costs([robot.position], [target])[0, 0])

    def _able(self, event_id: str) -> list[_Robot]:
        """The robots that may yet serve the event, nearest first."""
        robots = [robot for robot in self._robots.values() if not robot.failed]
        costs = self._dispatcher.costs(
            [r.position for r in robots], [self.events[event_id].position]
        )
        return [
            robot
            for cost, robot in sorted(
                zip(costs[:, 0], robots, strict=True), key=lambda pair: pair[0]
            )
            if cost < math.inf and (robot.energy is None or cost <= robot.energy)
        ]

    def _retry(self, event_id: str, now: float) -> None:
        """The map does not show what blocked the way, so another robot has to go and see."""
        tried = self._blocked[event_id]
        untried = [robot for robot in self._able(event_id) if robot.name not in tried]
        idle = [robot for robot in untried if robot.available and not robot.event_id]
        if not untried or len(tried) >= _MOST_TRIES:
            reason = f"unreachable: {', '.join(sorted(tried))} could not get there"
            self._finish(event_id, now, Status.REFUSED, reason=reason)
        elif idle:
            self._order(idle[0], event_id, now)

    def _refuse_if_hopeless(self, event_id: str, now: float) -> None:
        if self._able(event_id):
            return
        working = [robot.position for robot in self._robots.values() if not robot.failed]
        if np.isfinite(self._dispatcher.costs(working, [self.events[event_id].position])).any():
            reason = "no energy: no robot has enough to get there"
            self._finish(event_id, now, Status.REFUSED, reason=reason)
        else:
            self._update(event_id, reason="every robot with a way there has failed")

    def _release(self, robot: _Robot, reason: str, now: float) -> None:
        """Takes back all that the robot was to do."""
        robot.route = []
        if robot.event_id:
            self._update(robot.event_id, robot="", reason=reason)
            self._order(robot, "", now)
        self._changed = True

    def _finish(self, event_id: str, now: float, status: Status, **outcome: Any) -> None:
        self._update(event_id, status=status, **{"robot": "", "reason": "", **outcome})
        del self._pending[event_id]
        self._blocked.pop(event_id, None)
        for robot in self._robots.values():
            robot.route = [queued for queued in robot.route if queued != event_id]
            if robot.event_id == event_id:
                self._order(robot, robot.route.pop(0) if robot.route else "", now)
                self._changed |= not robot.event_id

    def _order(self, robot: _Robot, event_id: str, now: float) -> None:
        robot.event_id = event_id
        robot.order_number = max(robot.order_number + 1, self._serial.next(now))
        robot.acknowledged = False
        self._send_order(robot, now)
        if event_id:
            self._update(event_id, robot=robot.name, reason="")

    def _send_order(self, robot: _Robot, now: float) -> None:
        event = self.events.get(robot.event_id)
        position, stay = (event.position, event.stay) if event else ((0.0, 0.0), 0.0)
        sequence = self._serial.next(now)
        self._outbox.append(
            Order(BASE, robot.name, sequence, robot.order_number, robot.event_id, position, stay)
        )

    def _update(self, event_id: str, **changes: Any) -> None:
        changed = replace(self.events[event_id], **changes)
        if changed != self.events[event_id]:
            self.events[event_id] = changed
            self._outbox.append(changed)
