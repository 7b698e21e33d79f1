"""A static sensor's part in GridSD: it stands for election, and as head it runs agents."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from fleetsense.building.knowledge import NEWS, Building
from fleetsense.core.geometry import XY
from fleetsense.core.membership import Membership
from fleetsense.core.protocol import TIME_SLACK, Message, Protocol, next_multiple
from fleetsense.dispatch.gridsd.cell_agent import CellAgent
from fleetsense.dispatch.gridsd.messages import CellMessage, GridMail, HeadBeacon
from fleetsense.dispatch.gridsd.router import BEACON_PERIOD, SILENCE, GridLayout, HeadRouter
from fleetsense.dispatch.messages import CENTRAL, Detection, EventNeeds, Order, Progress, Receipt
from fleetsense.dispatch.server.abilities import Abilities

_FIRST_LISTENING = 1.0
_LONGEST_BACKOFF = 1.5


class Head(Protocol):
    """The protocol that elects a cell's head and, once elected, routes and runs agents."""

    listens = (HeadBeacon, GridMail, Progress, Detection, EventNeeds, Membership, *NEWS)
    sends = (HeadBeacon, GridMail, Order, Receipt)

    def __init__(
        self,
        name: str,
        position: XY,
        layout: GridLayout,
        make_agent: Callable[[int, float], CellAgent],
        rng: np.random.Generator,
        building: Building,
        abilities: Abilities,
    ) -> None:
        self._building, self._abilities = building, abilities
        self.head_since: float | None = None
        self._name, self._position, self._grid = name, position, layout.grid
        self._cell = layout.grid.cell_at(position)
        self._router = HeadRouter(name, position, layout)
        self._make_agent = make_agent
        self._agents: dict[int, CellAgent] = {}
        # The sensor nearest to the centre, which best reaches the next cells, stands first.
        off_centre = math.dist(position, layout.grid.centre(self._cell)) / layout.grid.side
        self._backoff = _LONGEST_BACKOFF * (min(1.0, off_centre) + 0.1 * rng.random())
        self._stands_at: float | None = None

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, HeadBeacon):
            self._on_beacon(message, now)
        elif isinstance(message, NEWS):
            self._building.hear(message, now)
        elif isinstance(message, Membership):
            self._abilities.know(message)
        elif isinstance(message, EventNeeds):
            self._abilities.told = message.by_event
        elif self.head_since is None:
            pass
        elif isinstance(message, GridMail) and message.via == self._name:
            return self._carry([message], now)
        elif isinstance(message, Progress | Detection):
            return self._mail(self._messages_for(message), now)
        return []

    def wake(self, now: float) -> list[Message]:
        self.next_wake = next_multiple(now, BEACON_PERIOD)
        self._router.forget_silent(now)
        # It only forgets: the host's `StaticSensor` passes reports on.
        self._building.blockages.tick(now)
        if self._stands_at is None:
            self._stands_at = now + _FIRST_LISTENING + self._backoff
        if self.head_since is None:
            if now + TIME_SLACK < self._stands_at:
                self.next_wake = min(self.next_wake, self._stands_at)
                return []
            self.head_since = now
            self._agent(self._cell, now)
        self._agents = {
            cell: agent
            for cell, agent in self._agents.items()
            if cell == self._cell or self._router.is_nearest(cell)
        }
        messages = [message for agent in self._agents.values() for message in agent.wake(now)]
        return [HeadBeacon(self._name, self._position, self.head_since), *self._mail(messages, now)]

    def leap(self, seconds: float) -> None:
        if self._stands_at is not None:
            self._stands_at += seconds
        if self.head_since is not None:
            self.head_since += seconds
        for agent in self._agents.values():
            agent.leap(seconds)

    def _on_beacon(self, beacon: HeadBeacon, now: float) -> None:
        if self._grid.cell_at(beacon.position) != self._cell:
            self._router.hear(beacon, now)
        # Of two heads in one cell, the one that has served longer stays.
        elif self.head_since is None or (beacon.since, beacon.sender) < (
            self.head_since,
            self._name,
        ):
            self.head_since, self._agents = None, {}
            self._stands_at = now + SILENCE + self._backoff

    def _messages_for(self, report: Progress | Detection) -> list[CellMessage]:
        """Forwards a report or a detection, if this head is the nearest of those that hear it."""
        home = self._grid.cell_at(report.position)
        if not self._router.is_nearest(home):
            return []
        if isinstance(report, Detection):
            return [CellMessage(self._grid.cell_at(report.event.position), detections=(report,))]
        cells = {home, report.addressee, *(visit.issuer for visit in report.earlier)}
        return [CellMessage(cell, reports=(report,)) for cell in sorted(cells - {CENTRAL})]

    def _mail(self, messages: Iterable[CellMessage], now: float) -> list[Message]:
        return self._carry((GridMail(self._name, self._name, message) for message in messages), now)

    def _carry(self, mails: Iterable[GridMail], now: float) -> list[Message]:
        sent: list[Message] = []
        queue = deque(mails)
        while queue:
            mail = queue.popleft()
            known = mail.letter.cell == CENTRAL or mail.letter.cell in self._grid.cells
            hop = self._router.route(mail) if known else None
            if hop is not None and hop.via != self._name:
                sent.append(hop)
            elif hop is not None:
                message = hop.letter
                sent += [replace(order, sender=self._name) for order in message.orders]
                sent += [replace(receipt, sender=self._name) for receipt in message.receipts]
                replies = self._agent(message.cell, now).read(message, now)
                queue += (GridMail(self._name, self._name, reply) for reply in replies)
        return sent

    def _agent(self, cell: int, now: float) -> CellAgent:
        if cell not in self._agents:
            self._agents[cell] = self._make_agent(cell, now)
        return self._agents[cell]
