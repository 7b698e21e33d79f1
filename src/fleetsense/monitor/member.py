"""A robot's part in monitoring: it is a pollee, a poller for whoever chooses it, and a relay."""

from dataclasses import replace

from fleetsense.core.protocol import Message, Protocol, Relayed, Serial, next_multiple
from fleetsense.core.state import RobotState
from fleetsense.monitor.messages import Heartbeat, PollerReport, Sighting
from fleetsense.monitor.neighbourhood import Neighbourhood
from fleetsense.monitor.settings import MonitorSettings

_STATE_TIMEOUT = 2.0
"""Without `mobile_sensor` the robot is of no use, so its heartbeat must stop too."""


class Monitor(Protocol):
    def __init__(
        self, name: str, settings: MonitorSettings, relays: tuple[type[Relayed], ...] = (Relayed,)
    ) -> None:
        """`relays` are the kinds that it passes on; none, where every node hears every other."""
        self.listens = (RobotState, Heartbeat, *relays)
        self.sends = (Heartbeat, PollerReport, *relays)
        self._name = name
        self._settings = settings
        self._neighbourhood = Neighbourhood(name, settings.period)
        self._state: tuple[RobotState, float] | None = None
        self._pollees: dict[str, tuple[Heartbeat, float]] = {}
        self._serial = Serial()
        self._beats = 0

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, RobotState):
            self._state = message, now
        elif isinstance(message, Heartbeat):
            self._neighbourhood.hear(message, now)
            if message.poller == self._name:
                self._pollees[message.sender] = message, now
        elif isinstance(message, Relayed) and self._neighbourhood.should_relay(message, now):
            return [replace(message, sender=self._name)]
        return []

    def wake(self, now: float) -> list[Message]:
        self.next_wake = next_multiple(now, self._settings.period)
        self._neighbourhood.forget_old(now)
        if self._state is None or now - self._state[1] > _STATE_TIMEOUT:
            return []
        state = self._state[0]
        self._beats += 1
        pollers = self._neighbourhood.pollers(state.position, self._settings.pollers)
        poller = pollers[self._beats % len(pollers)] if pollers else ""
        sequence, hops = self._serial.next(now), self._neighbourhood.hops
        heartbeat = Heartbeat(self._name, sequence, poller, hops, state.position, state.energy)
        if self._beats % self._settings.pollers:
            return [heartbeat]
        return [heartbeat, *self._report(now)]

    def _report(self, now: float) -> list[Message]:
        """All pollees in one packet, each repeated for a while to outlast a lost report."""
        self._pollees = {
            name: (beat, heard)
            for name, (beat, heard) in self._pollees.items()
            if now - heard < self._settings.fail_after
        }
        sightings = tuple(
            Sighting(name, beat.sequence, now - heard, beat.position, beat.energy)
            for name, (beat, heard) in self._pollees.items()
        )
        if not sightings:
            return []
        return [PollerReport(self._name, self._name, self._serial.next(now), sightings)]
