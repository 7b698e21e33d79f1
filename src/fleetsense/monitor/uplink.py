"""Takes pollers' reports to the sink: merged on the way, and resent round a hop that fails."""

import math
from dataclasses import dataclass

from fleetsense.core.protocol import TIME_SLACK, Message, Serial, is_news
from fleetsense.monitor.messages import PollerReport, Uplink, UplinkAck
from fleetsense.monitor.routes import Routes

_ACK_WAIT = 0.03
_TRIES = 5
_POLLER_KEPT_FOR = 60_000
"""Steps of a sequence, which are milliseconds. A poller that is silent for longer may have left."""

Held = dict[str, tuple[PollerReport, float]]
"""Each poller's report, and when it was made."""


@dataclass
class _Attempt:
    """An uplink that has not been acknowledged yet."""

    reports: Held
    parents: list[str]
    due: float
    tries: int = 0


class Uplinker:
    """One node's queue of reports for the sink, with their retries."""

    def __init__(self, name: str, routes: Routes) -> None:
        self._name, self._routes = name, routes
        self._serial = Serial()
        self._waiting: Held = {}
        self._send_at = math.inf
        self._attempts: dict[int, _Attempt] = {}
        self._passed: dict[str, int] = {}

    @property
    def next_wake(self) -> float:
        if not self._attempts:
            return self._send_at
        return min(self._send_at, *(attempt.due for attempt in self._attempts.values()))

    def add(self, report: PollerReport, made_at: float, send_at: float) -> None:
        """A report passes each node once, so a loop in the routes does not keep it circling."""
        if is_news(report.sequence, self._passed.get(report.poller, -1)):
            if report.poller not in self._passed:
                since = report.sequence - _POLLER_KEPT_FOR
                self._passed = {name: last for name, last in self._passed.items() if last > since}
            self._passed[report.poller] = report.sequence
            if (earlier := self._waiting.get(report.poller)) is not None:
                kept = tuple(s.older(made_at - earlier[1]) for s in earlier[0].sightings)
                report = PollerReport(report.poller, report.sequence, report.sightings + kept)
            self._waiting[report.poller] = report, made_at
            self._send_at = min(self._send_at, send_at)

    def take(self, uplink: Uplink, send_at: float, now: float) -> UplinkAck:
        for report, delay in zip(uplink.reports, uplink.delays, strict=False):
            self.add(report, now - delay, send_at)
        return UplinkAck(self._name, uplink.sender, uplink.number)

    def acknowledge(self, ack: UplinkAck) -> None:
        self._attempts.pop(ack.number, None)

    def wake(self, now: float) -> list[Message]:
        if now + TIME_SLACK >= self._send_at:
            if parents := self._routes.parents(now):
                self._attempts[self._serial.next(now)] = _Attempt(self._waiting, parents, now)
            self._waiting, self._send_at = {}, math.inf
        sent: list[Message] = []
        for number, attempt in list(self._attempts.items()):
            if now + TIME_SLACK < attempt.due:
                continue
            via = attempt.parents[attempt.tries % len(attempt.parents)]
            reports, times = zip(*attempt.reports.values(), strict=True)
            sent.append(Uplink(self._name, via, number, reports, tuple(now - t for t in times)))
            attempt.tries, attempt.due = attempt.tries + 1, now + _ACK_WAIT
            if attempt.tries == _TRIES:
                del self._attempts[number]
        return sent
