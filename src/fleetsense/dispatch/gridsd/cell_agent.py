"""One cell's work: advertise its robots, search for others, and dispatch them to its events."""

import math

from fleetsense.core.protocol import BASE, Serial
from fleetsense.dispatch.gridsd.cell_dispatcher import CellDispatcher
from fleetsense.dispatch.gridsd.grid import Grid
from fleetsense.dispatch.gridsd.messages import CellMessage
from fleetsense.dispatch.gridsd.quorum import ADVERT_LIFE, Quorum
from fleetsense.dispatch.messages import CENTRAL, Detection, EventStatus, Order, Progress, Receipt

# Seconds.
_RESIDENCE = 4.5
_ADVERT_PERIOD = 5.0
_SEARCH_TIMEOUT = 2.0
_SEARCH_PAUSE = 3.0
_SETTLING = 2.5
"""A new agent waits this long, to hear of the robots that its predecessor sent."""

_MOVED = 0.5
"""The share of a cell's side by which a robot's advertised place may be off."""


class CellAgent:
    """Acts for one grid cell, on whichever head looks after it."""

    def __init__(self, grid: Grid, dispatcher: CellDispatcher, beta: int, now: float) -> None:
        self._grid, self._dispatcher, self._cell = grid, dispatcher, dispatcher.issuer
        self._quorum = Quorum(grid, self._cell)
        self._serial = Serial()
        self._residents: dict[str, tuple[Progress, float]] = {}
        self._advertised: dict[str, Progress] = {}
        self._advertised_at = self._planned_at = -math.inf
        self._settled_at = now + _SETTLING
        self._first_beta = self._beta = beta
        self._searching_since: float | None = None
        self._everywhere_since = math.inf

    def read(self, message: CellMessage, now: float) -> list[CellMessage]:
        sent = self._quorum.read(message, now)
        for report in message.reports:
            if self._grid.cell_at(report.position) == self._cell:
                self._residents[report.robot] = report, now
            if report.addressee == self._cell:
                self._dispatcher.hear(report, now)
            self._dispatcher.count_visits(report, now)
        for told in message.events:
            event = self._dispatcher.take(told, now)
            if message.asking:
                sent.append(CellMessage(CENTRAL, events=(event,)))
        sent += [self._on_detection(detection, now) for detection in message.detections]
        if self._searching_since is not None and self._quorum.answered:
            self._plan(now)
        return sent + self._dispatcher_output()

    def wake(self, now: float) -> list[CellMessage]:
        self._dispatcher.follow_up(now)
        sent = self._advertise(now)
        if self._searching_since is not None:
            if self._quorum.answered or now - self._searching_since >= _SEARCH_TIMEOUT:
                self._plan(now)
        elif not self._dispatcher.wants_robots(now):
            # The robot that has a way to a blocked event may be a far one.
            if not self._dispatcher.has_blocked_events:
                self._beta, self._everywhere_since = self._first_beta, math.inf
        elif now >= self._settled_at and (
            self._dispatcher.has_news or now - self._planned_at >= _SEARCH_PAUSE
        ):
            self._searching_since = now
            sent += self._quorum.search(self._beta, now)
        return sent + self._dispatcher_output()

    def leap(self, seconds: float) -> None:
        self._dispatcher.leap(seconds)

    def _on_detection(self, detection: Detection, now: float) -> CellMessage:
        """Acknowledges a detection only once the base has the event, since this head may die."""
        event = self._dispatcher.report(detection.event, now)
        if event.id not in self._dispatcher.known_at_base:
            return CellMessage(CENTRAL, events=(event,), asking=True)
        receipt = Receipt(BASE, detection.robot, self._serial.next(now), detection.event.id)
        return CellMessage(self._grid.cell_at(detection.position), receipts=(receipt,))

    def _plan(self, now: float) -> None:
        everywhere = self._quorum.searched_everywhere
        if everywhere:
            self._everywhere_since = min(self._everywhere_since, now)
        # An advert may have been lost, so one search of the whole row does not show every robot.
        are_all = everywhere and now - self._everywhere_since >= ADVERT_LIFE
        self._dispatcher.plan_with(self._quorum.found(now), are_all, now)
        self._searching_since, self._planned_at = None, now
        self._beta = min(2 * self._beta, self._grid.columns)

    def _advertise(self, now: float) -> list[CellMessage]:
        self._residents = {n: r for n, r in self._residents.items() if now - r[1] < _RESIDENCE}
        robots = {name: report for name, (report, _) in self._residents.items()}
        changed = robots.keys() != self._advertised.keys() or any(
            report.free != self._advertised[name].free
            or math.dist(report.position, self._advertised[name].position)
            > _MOVED * self._grid.side
            for name, report in robots.items()
        )
        if not changed and (not robots or now - self._advertised_at < _ADVERT_PERIOD):
            return []
        self._advertised, self._advertised_at = robots, now
        return self._quorum.advertise(robots.values(), now)

    def _dispatcher_output(self) -> list[CellMessage]:
        sent = []
        for message in self._dispatcher.flush():
            if isinstance(message, EventStatus):
                sent.append(CellMessage(CENTRAL, events=(message,)))
            elif isinstance(message, Order):
                cell = self._grid.cell_at(self._dispatcher.position_of(message.robot))
                sent.append(CellMessage(cell, orders=(message,)))
        return sent
