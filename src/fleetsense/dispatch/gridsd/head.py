"""A static sensor's part in GridSD: it stands for election, and as head it runs offices."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import TIME_SLACK, Message, Protocol, next_multiple
from fleetsense.dispatch.gridsd.messages import GridMail, HeadBeacon, Letter
from fleetsense.dispatch.gridsd.office import Office
from fleetsense.dispatch.gridsd.post import BEACON_PERIOD, SILENCE, Layout, Post
from fleetsense.dispatch.messages import CENTRAL, Detection, Order, Progress, Receipt

_FIRST_LISTENING = 1.0
_LONGEST_BACKOFF = 1.5


class Head(Protocol):
    listens = (HeadBeacon, GridMail, Progress, Detection)
    sends = (HeadBeacon, GridMail, Order, Receipt)

    def __init__(
        self,
        name: str,
        position: XY,
        layout: Layout,
        open_office: Callable[[int, float], Office],
        rng: np.random.Generator,
    ) -> None:
        self.head_since: float | None = None
        self._name, self._position, self._grid = name, position, layout.grid
        self._cell = layout.grid.cell_at(position)
        self._post = Post(name, position, layout)
        self._open_office = open_office
        self._offices: dict[int, Office] = {}
        # The sensor nearest to the centre, which best reaches the next cells, speaks first.
        off_centre = math.dist(position, layout.grid.centre(self._cell)) / layout.grid.side
        self._backoff = _LONGEST_BACKOFF * (min(1.0, off_centre) + 0.1 * rng.random())
        self._stands_at: float | None = None

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, HeadBeacon):
            self._on_beacon(message, now)
        elif self.head_since is None:
            pass
        elif isinstance(message, GridMail) and message.via == self._name:
            return self._carry([message], now)
        elif isinstance(message, Progress | Detection):
            return self._mail(self._letters_for(message), now)
        return []

    def wake(self, now: float) -> list[Message]:
        self.next_wake = next_multiple(now, BEACON_PERIOD)
        self._post.forget_silent(now)
        if self._stands_at is None:
            self._stands_at = now + _FIRST_LISTENING + self._backoff
        if self.head_since is None:
            if now + TIME_SLACK < self._stands_at:
                self.next_wake = min(self.next_wake, self._stands_at)
                return []
            self.head_since = now
            self._office(self._cell, now)
        self._offices = {
            cell: office
            for cell, office in self._offices.items()
            if cell == self._cell or self._post.is_nearest(cell)
        }
        letters = [letter for office in self._offices.values() for letter in office.wake(now)]
        return [HeadBeacon(self._name, self._position, self.head_since), *self._mail(letters, now)]

    def _on_beacon(self, beacon: HeadBeacon, now: float) -> None:
        if self._grid.cell_at(beacon.position) != self._cell:
            self._post.hear(beacon, now)
        # Of two heads in one cell, the one that has served longer stays.
        elif self.head_since is None or (beacon.since, beacon.sender) < (
            self.head_since,
            self._name,
        ):
            self.head_since, self._offices = None, {}
            self._stands_at = now + SILENCE + self._backoff

    def _letters_for(self, word: Progress | Detection) -> list[Letter]:
        """Many heads hear a robot or a sensor; the nearest one passes its word on."""
        home = self._grid.cell_at(word.position)
        if not self._post.is_nearest(home):
            return []
        if isinstance(word, Detection):
            return [Letter(self._grid.cell_at(word.event.position), detections=(word,))]
        cells = {home, word.addressee, *(visit.issuer for visit in word.earlier)}
        return [Letter(cell, reports=(word,)) for cell in sorted(cells - {CENTRAL})]

    def _mail(self, letters: Iterable[Letter], now: float) -> list[Message]:
        return self._carry((GridMail(self._name, self._name, letter) for letter in letters), now)

    def _carry(self, mails: Iterable[GridMail], now: float) -> list[Message]:
        sent: list[Message] = []
        queue = deque(mails)
        while queue:
            mail = queue.popleft()
            known = mail.letter.cell == CENTRAL or mail.letter.cell in self._grid.cells
            hop = self._post.route(mail) if known else None
            if hop is not None and hop.via != self._name:
                sent.append(hop)
            elif hop is not None:
                letter = hop.letter
                sent += [replace(order, sender=self._name) for order in letter.orders]
                sent += [replace(receipt, sender=self._name) for receipt in letter.receipts]
                replies = self._office(letter.cell, now).read(letter, now)
                queue += (GridMail(self._name, self._name, reply) for reply in replies)
        return sent

    def _office(self, cell: int, now: float) -> Office:
        if cell not in self._offices:
            self._offices[cell] = self._open_office(cell, now)
        return self._offices[cell]
