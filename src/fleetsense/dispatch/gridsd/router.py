"""Carries a message from head to head, to the one that looks after its cell.

That is the cell's own head or, if it has none, the nearest. A message goes to the neighbour nearest
to the cell, and backs out of dead ends, so it arrives wherever the heads are connected.
"""

import math
from dataclasses import dataclass, replace

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import BASE
from fleetsense.dispatch.gridsd.grid import Grid
from fleetsense.dispatch.gridsd.messages import CellMessage, GridMail, HeadBeacon
from fleetsense.dispatch.messages import CENTRAL

BEACON_PERIOD = 0.5
SILENCE = 8.5 * BEACON_PERIOD
"""Long enough that lost beacons seldom unseat a living head."""


@dataclass(frozen=True)
class GridLayout:
    """The grid, the base's position and the radio's range, which every head knows."""

    grid: Grid
    base: XY
    radio_range: float


class HeadRouter:
    """Geographic routing of cell messages among the heads, with backtracking."""

    def __init__(self, name: str, position: XY, layout: GridLayout) -> None:
        self._name, self._position, self._layout = name, position, layout
        self._heads: dict[str, tuple[XY, float]] = {}

    def hear(self, beacon: HeadBeacon, now: float) -> None:
        self._heads[beacon.sender] = beacon.position, now

    def forget_silent(self, now: float) -> None:
        self._heads = {name: head for name, head in self._heads.items() if now - head[1] < SILENCE}

    def is_nearest(self, cell: int) -> bool:
        """Whether this head is nearer to the cell than any that it hears."""
        own = self._rank(cell, self._name, self._position)
        return all(own < self._rank(cell, name, head[0]) for name, head in self._heads.items())

    def send(self, message: CellMessage) -> list[GridMail]:
        """Sends a message from a node that is no head, by way of the best head that it hears."""
        ranked = [(self._rank(message.cell, n, head[0]), n) for n, head in self._heads.items()]
        return [GridMail(self._name, min(ranked)[1], message)] if ranked else []

    def route(self, mail: GridMail) -> GridMail | None:
        """The next hop: to this head itself if the message has arrived, and None if it cannot."""
        cell, name, layout = mail.letter.cell, self._name, self._layout
        mail = replace(mail, sender=name, via=name)
        if cell == CENTRAL and math.dist(self._position, layout.base) <= layout.radio_range:
            return replace(mail, via=BASE)
        own = self._rank(cell, name, self._position)
        if not mail.nearest or own < self._rank(cell, mail.nearest, mail.nearest_position):
            mail = replace(mail, nearest=name, nearest_position=self._position)
        is_nearest = cell != CENTRAL and mail.nearest == name
        if is_nearest and (mail.to_nearest or self._is_surely_nearest(cell)):
            return mail

        visited = mail.visited if name in mail.visited else (*mail.visited, name)
        unvisited = [other for other in self._heads if other not in visited]
        if unvisited:
            via = min(unvisited, key=lambda other: self._rank(cell, other, self._heads[other][0]))
            return replace(mail, via=via, visited=visited, way_back=(*mail.way_back, name))
        if mail.way_back:
            return replace(
                mail, via=mail.way_back[-1], visited=visited, way_back=mail.way_back[:-1]
            )
        if cell == CENTRAL or mail.to_nearest:
            return None
        # Every head has been tried, so now the nearest is known.
        return self.route(replace(mail, visited=(), to_nearest=True))

    def _is_surely_nearest(self, cell: int) -> bool:
        """Whether the cell is this head's own, or any nearer head would be heard from here."""
        grid = self._layout.grid
        if grid.cell_at(self._position) == cell:
            return True
        gap = math.dist(self._position, grid.centre(cell))
        farthest = gap + max(gap, grid.side / math.sqrt(2))
        return farthest <= self._layout.radio_range and self.is_nearest(cell)

    def _rank(self, cell: int, name: str, position: XY) -> tuple[bool, float, str]:
        grid = self._layout.grid
        target = self._layout.base if cell == CENTRAL else grid.centre(cell)
        return grid.cell_at(position) != cell, math.dist(position, target), name
