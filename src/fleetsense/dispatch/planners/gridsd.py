"""GridSD as a planner: one round of the agents' quorum over a radio that loses nothing."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from fleetsense.core.geometry import to_xy
from fleetsense.core.protocol import Stage
from fleetsense.dispatch.gridsd.grid import Grid
from fleetsense.dispatch.gridsd.messages import CellMessage
from fleetsense.dispatch.gridsd.quorum import Quorum
from fleetsense.dispatch.messages import Progress
from fleetsense.dispatch.planners.leftovers import solve_with_leftovers
from fleetsense.dispatch.planning import Algorithm, Round, Routes, solve_part

_CELLS_ALONG_THE_FIELD = 15
"""The thesis' 30 m cells in its 450 m field."""


@dataclass
class Traffic:
    """What the latest round took."""

    messages: list[tuple[int, int]] = field(default_factory=list)
    """The cells that each went from and to."""
    discovery: list[float] = field(default_factory=list)
    """For each cell with events, the robots that its first search found for each event."""
    declined: int = 0


class GridSD:
    """The planner that plays out one round of GridSD, and counts its messages."""

    def __init__(self, local: Algorithm, alpha: float, beta: int, rng: np.random.Generator) -> None:
        """`local` is what each agent runs on the robots that it has found."""
        self.traffic = Traffic()
        self._local, self._alpha, self._beta, self._rng = local, alpha, beta, rng

    def __call__(self, problem: Round) -> Routes:
        """On a fleet, events that find every robot booked wait for one; here they join a route."""
        return solve_with_leftovers(self._solve, problem)

    def _solve(self, problem: Round) -> Routes:
        left, bottom, right, top = bounds = problem.roadmap.space.free.bounds
        side = self._alpha or max(right - left, top - bottom) / _CELLS_ALONG_THE_FIELD
        self.grid, self.traffic = Grid.over(bounds, side), Traffic()
        self._quorums: dict[int, Quorum] = {}
        self._problem, self._routes = problem, [list[int]() for _ in problem.energy]
        self._homes = [self.grid.cell_at(to_xy(place)) for place in problem.robot_xy]
        self._advertise(set(self._homes))
        waiting = defaultdict(list)
        for event, place in enumerate(problem.event_xy):
            waiting[self.grid.cell_at(to_xy(place))].append(event)

        beta = self._beta
        while waiting:
            # All agents plan at once, and their bookings reach the robots in any order.
            bookings = [
                (cell, robot, route)
                for cell, events in waiting.items()
                for robot, route in enumerate(self._search_and_plan(cell, events, beta))
                if route
            ]
            if not bookings and beta >= self.grid.columns:
                break
            taken = self._book([bookings[index] for index in self._rng.permutation(len(bookings))])
            rest = {cell: [e for e in events if e not in taken] for cell, events in waiting.items()}
            waiting = defaultdict(list, {cell: events for cell, events in rest.items() if events})
            beta *= 2
        return self._routes

    def _search_and_plan(self, cell: int, events: list[int], beta: int) -> Routes:
        self._deliver(cell, lambda quorum: quorum.search(beta, 0.0))
        found = [int(report.robot) for report in self._quorum(cell).found(0.0) if report.free]
        if beta == self._beta:
            self.traffic.discovery.append(len(found) / len(events))
        return solve_part(self._local, self._problem, np.array(found, np.intp), np.array(events))

    def _book(self, bookings: list[tuple[int, int, list[int]]]) -> set[int]:
        """A robot takes the first booking that reaches it. Returns the events so served."""
        taken, changed = set(), set()
        for cell, robot, route in bookings:
            home = self._homes[robot]
            self.traffic.messages += [(cell, home), (home, cell)]
            if self._routes[robot]:
                self.traffic.declined += 1
            else:
                self._routes[robot] = route
                taken.update(route)
                changed.add(home)
        self._advertise(changed)
        return taken

    def _advertise(self, cells: Iterable[int]) -> None:
        residents: dict[int, list[Progress]] = {cell: [] for cell in sorted(cells)}
        for robot, home in enumerate(self._homes):
            if home in residents:
                residents[home].append(self._report(robot))
        for cell, reports in residents.items():
            self._deliver(cell, lambda quorum, robots=reports: quorum.advertise(robots, 0.0))

    def _report(self, robot: int) -> Progress:
        name, place = str(robot), to_xy(self._problem.robot_xy[robot])
        stage = Stage.UNDERWAY if self._routes[robot] else Stage.IDLE
        return Progress(name, name, 0, place, self._problem.energy[robot], 0, "", stage, 0.0)

    def _deliver(self, cell: int, write: Callable[..., list[CellMessage]]) -> None:
        queue = deque((cell, message) for message in write(self._quorum(cell)))
        while queue:
            origin, message = queue.popleft()
            self.traffic.messages.append((origin, message.cell))
            queue += (
                (message.cell, reply) for reply in self._quorum(message.cell).read(message, 0.0)
            )

    def _quorum(self, cell: int) -> Quorum:
        if cell not in self._quorums:
            self._quorums[cell] = Quorum(self.grid, cell)
        return self._quorums[cell]
