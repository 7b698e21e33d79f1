"""The base's part in monitoring: it combines what all pollers have heard, and raises alarms."""

from collections.abc import Iterable

from fleetsense.core.geometry import XY
from fleetsense.core.health import Alarm, Health
from fleetsense.core.protocol import BASE, TIME_SLACK, Message, Protocol, next_multiple
from fleetsense.monitor.messages import Heartbeat, PollerReport
from fleetsense.monitor.settings import MonitorSettings


class Sink(Protocol):
    listens = (Heartbeat, PollerReport)
    sends = (Heartbeat, Alarm)

    def __init__(self, roster: Iterable[str], position: XY, settings: MonitorSettings) -> None:
        self._position = position
        self._settings = settings
        self._health = dict.fromkeys(roster, Health.ALIVE)
        self._last_heard: dict[str, float] = {}
        self._sequences: dict[str, int] = {}
        self._started: float | None = None
        self._deaf_until = 0.0

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Heartbeat) and message.poller == BASE:
            self._hear(message.sender, message.sequence, now)
        elif isinstance(message, PollerReport):
            self._hear(message.robot, message.sequence, now)
            for sighting in message.sightings:
                self._hear(sighting.node, sighting.sequence, now - sighting.age)
        return []

    def wake(self, now: float) -> list[Message]:
        if self._started is None:
            self._started = now
        elif now - self.next_wake > self._settings.turn:
            # The sink itself was held up; the silence may be its own. A short hitch costs little.
            self._deaf_until = now + min((now - self.next_wake) / 4, 2 * self._settings.turn)
        self.next_wake = next_multiple(now, self._settings.period)

        sent: list[Message] = [Heartbeat(BASE, 0, "", 0, self._position, 0.0)]
        if now < self._deaf_until:
            return sent
        for node, before in self._health.items():
            state, reason = self._judge(node, now + TIME_SLACK, self._started)
            if state is not before:
                self._health[node] = state
                sent.append(Alarm(now, node, state, reason))
        return sent

    def _hear(self, node: str, sequence: int, time: float) -> None:
        # Only news counts: a report that was slow to arrive would make an old heartbeat look young.
        if node in self._health and sequence > self._sequences.get(node, -1):
            self._sequences[node] = sequence
            self._last_heard[node] = max(time, self._last_heard.get(node, time))

    def _judge(self, node: str, now: float, started: float) -> tuple[Health, str]:
        if node not in self._last_heard:
            overdue = now - started >= self._settings.startup
            return (Health.FAILED, "never heard") if overdue else (Health.ALIVE, "")
        silence = now - self._last_heard[node]
        if silence < self._settings.suspect_after:
            return Health.ALIVE, "heard again"
        # Only fresh news clears a failure; a late report of an old heartbeat does not.
        failed = silence >= self._settings.fail_after or self._health[node] is Health.FAILED
        return Health.FAILED if failed else Health.SUSPECT, f"silent for {silence:.1f} s"
