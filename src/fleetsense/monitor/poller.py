"""What a poller has heard since it last reported, and whom it misses."""

from fleetsense.core.protocol import Message, Serial
from fleetsense.monitor.messages import Heartbeat, PollerReport, Probe, Sighting
from fleetsense.monitor.settings import MonitorSettings


class Poller:
    """Collects heartbeats for the sink, and probes for the nodes that are missing."""

    def __init__(self, name: str, settings: MonitorSettings) -> None:
        self.patience = max(settings.turn, 2 * settings.period)
        """How long a pollee may be silent before it is probed."""
        self._name, self._settings = name, settings
        self._serial = Serial()
        self._news: dict[str, tuple[Sighting, float]] = {}
        self._pollees: dict[str, tuple[Sighting, float]] = {}
        """The pollees whose nearest poller this one is."""

    @property
    def has_news(self) -> bool:
        return bool(self._news)

    def take(self, sighting: Sighting, now: float) -> None:
        known = self._news.get(sighting.node)
        if known is None or known[0].version < sighting.version:
            self._news[sighting.node] = sighting, now
            if sighting.node in self._pollees:
                self._pollees[sighting.node] = sighting, now - sighting.age

    def overhear(self, heartbeat: Heartbeat, now: float) -> None:
        """Any heartbeat is a sign of life, whichever poller it is for."""
        for entry in heartbeat.carried:
            self.take(entry.sighting, now)
        if heartbeat.routes and heartbeat.routes[0].poller == self._name:
            self._pollees[heartbeat.sender] = heartbeat.carried[0].sighting, now
        else:
            self._pollees.pop(heartbeat.sender, None)

    def probe(self, now: float) -> list[Message]:
        since = now - self._settings.fail_after
        self._pollees = {name: ward for name, ward in self._pollees.items() if ward[1] > since}
        missed = tuple(
            last for last, heard in self._pollees.values() if now - heard > self.patience
        )
        return [Probe(self._name, self._name, self._serial.next(now), missed)] if missed else []

    def sightings(self, now: float) -> list[Sighting]:
        news, self._news = self._news, {}
        return [sighting.older(now - heard) for sighting, heard in news.values()]

    def report(self, sightings: list[Sighting], now: float) -> PollerReport:
        return PollerReport(self._name, self._serial.next(now), tuple(sightings))
