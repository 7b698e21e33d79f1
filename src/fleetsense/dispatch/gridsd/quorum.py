"""One cell's part in the grid quorum: ADV runs along columns and REQ along rows, so they meet."""

from collections.abc import Iterable
from dataclasses import replace

from fleetsense.core.protocol import Serial, is_news
from fleetsense.dispatch.gridsd.grid import Grid
from fleetsense.dispatch.gridsd.messages import Advert, CellMessage, Finding, Search
from fleetsense.dispatch.messages import Progress

ADVERT_LIFE = 16.0
_BOTH_WAYS = (-1, 1)


class Quorum:
    """Spreads one cell's adverts and searches, and collects the answers."""

    def __init__(self, grid: Grid, cell: int) -> None:
        self._grid, self._cell = grid, cell
        self._column, self._row = grid.column_and_row(cell)
        self._serial = Serial()
        self._adverts: dict[int, tuple[Advert, float]] = {}
        self._search_number = 0
        self._findings: dict[int, Finding] = {}

    def advertise(self, robots: Iterable[Progress], now: float) -> list[CellMessage]:
        advert = Advert(self._cell, self._serial.next(now), tuple(robots))
        self._adverts[self._cell] = advert, now
        return [CellMessage(cell, adverts=(advert,)) for cell in self._beside(0, _BOTH_WAYS)]

    def search(self, beta: int, now: float) -> list[CellMessage]:
        self._search_number, self._findings = self._serial.next(now), {}
        search = Search(self._cell, self._search_number, beta, 0)
        return [CellMessage(cell, searches=(search,)) for cell in self._beside(1, _BOTH_WAYS)]

    def read(self, message: CellMessage, now: float) -> list[CellMessage]:
        sent = [mail for advert in message.adverts for mail in self._on_advert(advert, now)]
        sent += [mail for search in message.searches for mail in self._on_search(search, now)]
        for finding in message.findings:
            if finding.number == self._search_number:
                self._findings[self._grid.column_and_row(finding.origin)[0]] = finding
        return sent

    @property
    def answered(self) -> bool:
        """Whether every column that the latest search reached has replied."""
        for step in _BOTH_WAYS:
            column = self._column + step
            while column in self._findings and not self._findings[column].last:
                column += step
            if column not in self._findings and 0 <= column < self._grid.columns:
                return False
        return True

    @property
    def searched_everywhere(self) -> bool:
        return len(self._findings) == self._grid.columns - 1

    def found(self, now: float) -> list[Progress]:
        """The latest report of each robot in this column and in those that replied."""
        reports = [*self._in_column(now), *(r for f in self._findings.values() for r in f.robots)]
        latest = {report.robot: report for report in sorted(reports, key=lambda r: r.sequence)}
        return [latest[name] for name in sorted(latest)]

    def _on_advert(self, advert: Advert, now: float) -> list[CellMessage]:
        known = self._adverts.get(advert.origin)
        if known is not None and not is_news(advert.sequence, known[0].sequence):
            return []
        self._adverts[advert.origin] = advert, now
        onward = self._beside(0, [1 if self._cell > advert.origin else -1])
        return [CellMessage(cell, adverts=(advert,)) for cell in onward]

    def _on_search(self, search: Search, now: float) -> list[CellMessage]:
        robots = self._in_column(now)
        found = search.found + sum(report.free for report in robots)
        beta = 1 if search.beta == 1 and not found else search.beta - 1
        onward = self._beside(1, [1 if self._cell > search.origin else -1]) if beta else []
        finding = Finding(self._cell, search.number, not onward, robots)
        passed = replace(search, beta=beta, found=found)
        return [
            CellMessage(search.origin, findings=(finding,)),
            *(CellMessage(cell, searches=(passed,)) for cell in onward),
        ]

    def _in_column(self, now: float) -> tuple[Progress, ...]:
        fresh = (advert for advert, heard in self._adverts.values() if now - heard < ADVERT_LIFE)
        return tuple(report for advert in fresh for report in advert.robots)

    def _beside(self, along_row: int, steps: Iterable[int]) -> list[int]:
        cells = (
            self._grid.cell(self._column + along_row * step, self._row + (1 - along_row) * step)
            for step in steps
        )
        return [cell for cell in cells if cell is not None]
