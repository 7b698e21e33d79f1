"""POP (algorithm 3) at one sensor. No two sensors' cycles are synchronised.

In each iteration a sensor takes its turn after the neighbours that come before it, by name, and the
order is reversed from one iteration to the next. So no two neighbours change at once.
"""

import math
from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import XY, Array
from fleetsense.core.protocol import TIME_SLACK, Message, Packet, Protocol
from fleetsense.schedule.coverage import Regions
from fleetsense.schedule.timetable import Timetable
from fleetsense.schedule.traversal import area_overlap, best_start

_CALM_ITERATIONS = 3
_SHAKEN_ITERATIONS = 30
_SLOTS = 120

# Seconds.
_DISCOVERY = 3.5
_BUSY_PERIOD, _RESTING_PERIOD = 1.0, 10.0
_SILENCE = 45.0
_TURN = 0.05


@dataclass(frozen=True)
class PopHello(Packet):
    """A sensor's schedule, as told to its neighbours."""

    position: XY
    wakes_in: float
    """The share of a cycle until its next period begins: clocks need not agree."""
    duty: float
    iteration: int
    changes: int
    resting: bool


class Pop(Protocol):
    """The protocol by which a sensor shifts its waking period away from its neighbours'."""

    listens = sends = (PopHello,)

    def __init__(
        self,
        name: str,
        position: XY,
        sensing_range: float,
        cycle: float,
        rng: np.random.Generator,
        true_coverage: bool = False,
    ) -> None:
        """With `true_coverage` it anneals on what it adds to its neighbours, not on pairs."""
        self.start, self.duty = float(rng.random()), 1.0
        self.iteration = self._calm = self._changes = 0
        self._name, self._position, self._range = name, position, sensing_range
        self._cycle, self._rng, self._true_coverage = cycle, rng, true_coverage
        self._shakes_left = _SHAKEN_ITERATIONS if true_coverage else 0
        self._neighbours: dict[str, tuple[PopHello, float, float]] = {}
        self._regions: tuple[list[str], Regions] | None = None
        self._begin_at: float | None = None
        self._hello_at = 0.0

    @property
    def resting(self) -> bool:
        return self._calm >= _CALM_ITERATIONS

    def set_duty(self, duty: float, now: float) -> None:
        self.duty, self._changes = duty, self._changes + 1
        self._stir(now)

    def receive(self, message: Message, now: float) -> list[Message]:
        if (
            not isinstance(message, PopHello)
            or math.dist(message.position, self._position) >= 2 * self._range
        ):
            return []
        known = self._neighbours.get(message.sender)
        self._neighbours[message.sender] = message, (now / self._cycle + message.wakes_in) % 1, now
        if known is None or known[0].changes != message.changes:
            self._stir(now)
        if not self.resting:
            self.next_wake = min(self.next_wake, now + _TURN)
        return []

    def wake(self, now: float) -> list[Message]:
        if self._begin_at is None:
            self._begin_at = now + _DISCOVERY
        for name in [name for name, heard in self._neighbours.items() if now - heard[2] > _SILENCE]:
            del self._neighbours[name]
            self._stir(now)
        if now >= self._begin_at and not self.resting and self._has_its_turn():
            self._take_turn()
            self._hello_at = now
        sent: list[Message] = []
        if now + TIME_SLACK >= self._hello_at:
            self._hello_at = now + (_RESTING_PERIOD if self.resting else _BUSY_PERIOD)
            hello = PopHello(
                sender=self._name,
                position=self._position,
                wakes_in=(self.start - now / self._cycle) % 1,
                duty=self.duty,
                iteration=self.iteration,
                changes=self._changes,
                resting=self.resting,
            )
            sent = [hello]
        self.next_wake = self._hello_at
        if not self.resting and now >= self._begin_at and self._has_its_turn():
            self.next_wake = now + _TURN
        return sent

    def _stir(self, now: float) -> None:
        if self.resting:
            busy = (
                hello.iteration for hello, _, _ in self._neighbours.values() if not hello.resting
            )
            self.iteration = max(self.iteration, *busy, 0)
            # Its neighbours must hear that it takes part again before it changes anything.
            self._begin_at, self._hello_at = now + 2 * _TURN, now
            self.next_wake = now
        self._calm = 0

    def _has_its_turn(self) -> bool:
        smallest_first = self.iteration % 2 == 0
        return all(
            hello.resting
            or hello.iteration >= self.iteration + ((name < self._name) == smallest_first)
            for name, (hello, _, _) in self._neighbours.items()
        )

    def _take_turn(self) -> None:
        names = sorted(self._neighbours)
        heard = [self._neighbours[name] for name in names]
        starts, duties = np.array([h[1] for h in heard]), np.array([h[0].duty for h in heard])
        offsets = np.reshape([h[0].position for h in heard], (-1, 2)) - self._position
        if self._true_coverage:
            start = self._best_for_coverage(names, offsets, starts, duties)
        else:
            areas = area_overlap(np.hypot(*offsets.T), self._range)
            start = best_start(self.start, self.duty, starts, duties, areas)
        changed = start != self.start
        self.start, self.iteration = start, self.iteration + 1
        self._changes, self._calm = self._changes + changed, 0 if changed else self._calm + 1

    def _best_for_coverage(
        self, names: list[str], offsets: Array, starts: Array, duties: Array
    ) -> float:
        if self._regions is None or self._regions[0] != names:
            self._regions = names, Regions.of_a_disc(offsets / self._range)
        table = Timetable(self._regions[1], np.append(self.duty, duties), _SLOTS)
        table.adopt(np.append(0.0, starts - self.start) % 1)
        if self._shakes_left:
            heat = 0.02 * table.alone(0) * self._shakes_left / _SHAKEN_ITERATIONS
            self._shakes_left -= 1
            table.place(0, int((table.gains(0) + heat * self._rng.gumbel(size=_SLOTS)).argmax()))
        elif (gains := table.gains(0)).max() > gains[0] + 0.01 * table.alone(0):
            table.place(0, int(gains.argmax()))
        return float((self.start + table.starts[0]) % 1) if table.first[0] else self.start
