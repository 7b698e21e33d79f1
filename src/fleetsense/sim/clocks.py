"""The simulator's stand-in for hosts whose clocks are wrong, and for the topic `/fleet/time`."""

from collections.abc import Callable

from fleetsense.core.fleet_clock import BEAT_PERIOD, FleetClock, Reaction
from fleetsense.core.protocol import BASE, next_multiple
from fleetsense.sim.network import Host, Network


class Clocks:
    """Each host's own clock, and its copy of the fleet's time. It is idle until one is set."""

    def __init__(
        self, network: Network, restart: Callable[[str], None], has_a_sink: Callable[[], bool]
    ) -> None:
        self._network, self._restart, self._has_a_sink = network, restart, has_a_sink
        self._system: dict[str, float] = {}
        self._clocks: dict[str, FleetClock] = {}
        self._carried: dict[str, float] = {}

    def set(self, name: str, seconds_ahead: float) -> None:
        """Sets a host's clock, as NTP does or a reboot. It must not read less than zero."""
        network = self._network
        if not self._system:
            self._clocks = {n: FleetClock(0.0, n == BASE, is_set=True) for n in network.hosts}
            network.at(next_multiple(network.now, BEAT_PERIOD), self._beat)
        self._system[name] = seconds_ahead
        self._clock_of(name).follow_system(seconds_ahead)
        self._apply(network.hosts[name])

    def boot(self, name: str) -> None:
        """Call it before the host's new protocols start."""
        if self._system:
            is_set = name in self._carried
            offset = self._carried.pop(name, self._system.get(name, 0.0))
            self._clocks[name] = FleetClock(offset, name == BASE, is_set)
            self._network.hosts[name].offset = offset

    def _clock_of(self, name: str) -> FleetClock:
        return self._clocks.setdefault(name, FleetClock(0.0))

    def _beat(self) -> None:
        network = self._network
        network.at(network.now + BEAT_PERIOD, self._beat)
        if self._has_a_sink():
            self._clock_of(BASE).beat(self._system.get(BASE, 0.0))
            self._apply(network.hosts[BASE])
            for name in self._tell(BASE):
                self._tell(name)

    def _tell(self, teller: str) -> list[str]:
        """Returns the hosts that answer. Like a latched message, it is held up by a partition."""
        network, offset, answering = self._network, self._clock_of(teller).offset, []
        for name, host in list(network.hosts.items()):
            is_parted = network.storm and network.storm.parts(teller, name, network.now)
            if name == teller or is_parted or not host.alive:
                continue
            clock = self._clock_of(name)
            reaction = clock.hear(offset)
            self._apply(host)
            if reaction is Reaction.ANSWER:
                answering.append(name)
            elif reaction is Reaction.RESTART:
                self._carried[name] = clock.restart_offset
                self._restart(name)
        return answering

    def _apply(self, host: Host) -> None:
        clock = self._clock_of(host.name)
        host.offset = clock.offset
        if seconds := clock.take_leap():
            for protocol in host.protocols:
                protocol.leap(seconds)
            self._network.book_again(host)
