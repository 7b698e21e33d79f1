"""Priorities, deadlines and stays, on top of any dispatch algorithm.

The algorithm plans one priority at a time, the highest first. An event that would then be late,
or would wait behind a stay, moves to wherever it is reached soonest.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetsense.core.geometry import XY, Array
from fleetsense.dispatch.messages import EventStatus
from fleetsense.dispatch.mixed import plan_mixed
from fleetsense.dispatch.planning import Dispatcher
from fleetsense.dispatch.server.abilities import Planners
from fleetsense.dispatch.server.roster import RobotRecord

# Turns, traffic and the radio make a drive take longer than its length says.
_SLOWNESS = 1.15
_SECONDS_TO_SET_OFF = 1.5


@dataclass(frozen=True)
class _Outlook:
    """The predicted arrivals, end and energy of a route."""

    arrivals: dict[str, float]
    stayed: dict[str, float]
    """The seconds that each event waits for the stays before it."""
    end: XY
    energy: float


class Triage:
    """One round, by priority. A route begins with the robot's present event, unless put off."""

    def __init__(
        self,
        planners: Planners,
        robots: Sequence[RobotRecord],
        events: Mapping[str, EventStatus],
        now: float,
    ) -> None:
        self._planners, self._now = planners, now
        self._own = [planners.of(robot) for robot in robots]
        self._specs = [planners.specs(robot) for robot in robots]
        self._robots, self._events = robots, events
        self._routes = [[robot.event_id] if robot.event_id else [] for robot in robots]
        self._waiting: defaultdict[int, list[str]] = defaultdict(list)
        self._queued = {event_id for robot in robots for event_id in robot.route}

    def share_out(self, event_ids: list[str]) -> tuple[list[list[str]], list[str]]:
        """Each robot's whole route, and the events that found no place."""
        involved = [*event_ids, *(route[0] for route in self._routes if route)]
        self._columns = {event_id: column for column, event_id in enumerate(involved)}
        for event_id in event_ids:
            self._waiting[self._events[event_id].priority].append(event_id)
        while self._waiting:
            priority = max(self._waiting)
            batch = self._waiting.pop(priority)
            self._plan(batch, priority)
            for event_id in sorted(batch, key=lambda event_id: self._events[event_id].due):
                self._hasten(self._events[event_id])
        placed = {event_id for route in self._routes for event_id in route}
        return self._routes, [event_id for event_id in involved if event_id not in placed]

    def _plan(self, batch: list[str], priority: int) -> None:
        everyone = list(range(len(self._robots)))
        idle = [robot for robot in everyone if not self._routes[robot]]
        # Busy robots take part only when the idle ones cannot take one event each.
        idle_suffice = len(batch) <= len(idle) < len(everyone) and self._queued.isdisjoint(batch)
        events = [self._events[event_id] for event_id in batch]
        stays = np.outer([specs.idle_watts for specs in self._specs], [e.stay for e in events])
        for column, event in enumerate(events):
            if self._planners.abilities.needs(event):
                barred = [not self._planners.may_serve(robot, event) for robot in self._robots]
                stays[barred, column] = np.inf
        for crew in (idle, everyone) if idle_suffice else (everyone,):
            kept = [self._kept(robot, priority) for robot in crew]
            ends = list(map(self._outlook, crew, kept))
            places, energies = [end.end for end in ends], [end.energy for end in ends]
            targets = [event.position for event in events]
            planners = [self._own[robot] for robot in crew]
            plan = plan_mixed(planners, places, energies, targets, stays[crew])
            if not plan.unserved:
                break
        for robot, start, route in zip(crew, kept, plan.routes, strict=True):
            if route:
                self._assign(robot, [*start, *(batch[index] for index in route)])
        if crew is idle and self._own[0].asks_the_busy:
            for robot in idle:
                self._pass_to_a_busy_robot(robot)

    def _pass_to_a_busy_robot(self, holder: int) -> None:
        """One that is already on its way nearby can save this robot's trip, and its way back."""
        route = self._routes[holder]
        if len(route) != 1:
            return
        event = self._events[route[0]]
        arrival = self._outlook(holder, route).arrivals[event.id]
        # A robot whose event has a reason is looking for a way, and may take long.
        busy = [
            robot
            for robot, member in enumerate(self._robots)
            if member.event_id
            and self._kept(robot, event.priority)
            and not self._events[member.event_id].reason
        ]
        best = min(self._places_for(event, busy, anywhere=False), default=None)
        if best is not None and best[0] < arrival:
            self._routes[holder], self._routes[best[1]] = [], best[2]

    def _kept(self, robot: int, priority: int) -> list[str]:
        """What the robot does first: all of its route, unless that is less urgent."""
        route = self._routes[robot]
        return [] if route and self._events[route[0]].priority < priority else route

    def _assign(self, robot: int, route: list[str]) -> None:
        for event_id in self._routes[robot]:
            if event_id not in route:
                self._waiting[self._events[event_id].priority].append(event_id)
        self._routes[robot] = route

    def _hasten(self, event: EventStatus) -> None:
        holder = next((r for r, route in enumerate(self._routes) if event.id in route), None)
        if holder is None or not (event.deadline or self._has_stays(holder)):
            return
        route = self._routes[holder]
        outlook = self._outlook(holder, route)
        arrival = outlook.arrivals[event.id]
        late = arrival > event.due
        if not late and not outlook.stayed[event.id]:
            return
        self._routes[holder] = [other for other in route if other != event.id]
        best = min(self._places_for(event, range(len(self._robots)), anywhere=late), default=None)
        if best is not None and best[0] < arrival:
            arrival, holder, route = best
        # An event that would be late even at full speed is given no robot.
        if self._now + (arrival - self._now - _SECONDS_TO_SET_OFF) / _SLOWNESS <= event.due:
            self._assign(holder, route)

    def _has_stays(self, robot: int) -> bool:
        return any(self._events[event_id].stay for event_id in self._routes[robot][:-1])

    def _places_for(
        self, event: EventStatus, robots: Iterable[int], anywhere: bool
    ) -> Iterator[tuple[float, int, list[str]]]:
        """The arrival, robot and route of each place that makes no other event late."""
        for robot in robots:
            member = self._robots[robot]
            if not self._planners.may_serve(member, event):
                continue
            route, way_home = self._kept(robot, event.priority), self._way_home[self._own[robot]]
            before = self._outlook(robot, route).arrivals
            first = int(bool(route) and route[0] == member.event_id)
            first = max(first, sum(self._events[e].priority > event.priority for e in route))
            for slot in range(first if anywhere else len(route), len(route) + 1):
                longer = [*route[:slot], event.id, *route[slot:]]
                outlook = self._outlook(robot, longer)
                harmless = all(
                    outlook.arrivals[other] <= max(self._events[other].due, before[other])
                    for other in route
                )
                if harmless and outlook.energy >= way_home[self._columns[longer[-1]]]:
                    yield outlook.arrivals[event.id], robot, longer

    def _outlook(self, robot: int, route: list[str]) -> _Outlook:
        member, specs, planner = self._robots[robot], self._specs[robot], self._own[robot]
        place, energy, row = member.position, member.energy or 0.0, robot
        time, stayed, arrivals, waits = self._now, 0.0, {}, {}
        for event_id in route:
            event, column = self._events[event_id], self._columns[event_id]
            cost, stay = float(self._costs[planner][row, column]), event.stay
            if event_id == member.event_id and member.arrived_at is not None and row == robot:
                arrivals[event_id], stay = member.arrived_at, member.arrived_at + stay - time
            else:
                metres = cost / planner.joules_per_metre
                time += _SECONDS_TO_SET_OFF + _SLOWNESS * metres / specs.speed
                arrivals[event_id] = time
            waits[event_id], stay = stayed, max(0.0, stay)
            time, stayed = time + stay, stayed + stay
            energy -= cost + stay * specs.idle_watts
            place, row = event.position, len(self._robots) + column
        return _Outlook(arrivals, waits, place, energy if math.isfinite(energy) else -1.0)

    @cached_property
    def _targets(self) -> Array:
        return np.array([self._events[event_id].position for event_id in self._columns])

    @cached_property
    def _costs(self) -> dict[Dispatcher, Array]:
        """From each robot, and then from each event, to each event."""
        origins = np.vstack([[robot.position for robot in self._robots], self._targets])
        return {planner: planner.costs(origins, self._targets) for planner in set(self._own)}

    @cached_property
    def _way_home(self) -> dict[Dispatcher, Array]:
        return {planner: planner.way_home(self._targets) for planner in set(self._own)}
