"""The latest report of each robot, passed on by whoever has heard it."""

from collections.abc import Collection, Iterable
from typing import Generic, Protocol, TypeVar

CLOCK_TOLERANCE = 5.0
"""Seconds. A stamp further in the future is ignored: it would outrank every true one."""


class Report(Protocol):
    """What one robot said at one time."""

    @property
    def robot(self) -> str: ...

    @property
    def time(self) -> float: ...


R = TypeVar("R", bound=Report)


class Gossip(Generic[R]):
    """What a host has heard of the other robots, at first hand or through others."""

    def __init__(self, others: Collection[str], passes_on: bool) -> None:
        """Reports need passing on only where the radio does not reach everywhere."""
        self.reports: dict[str, R] = {}
        self._others, self._passes_on = others, passes_on

    def hear(self, reports: Iterable[R], sender: str, now: float) -> list[R]:
        """Returns those that are news."""
        news = []
        for report in reports:
            if report.robot not in self._others or report.time > now + CLOCK_TOLERANCE:
                continue
            known = self.reports.get(report.robot)
            if known is None or report.time > known.time or report.robot == sender:
                self.reports[report.robot] = report
                news.append(report)
        return news

    def expect(self, others: Collection[str]) -> None:
        """From now on these are the other robots."""
        self._others = others
        self.reports = {name: report for name, report in self.reports.items() if name in others}

    def to_pass_on(self) -> tuple[R, ...]:
        return tuple(self.reports.values()) if self._passes_on else ()
