"""The simulator's stand-in for the base's processes as the watchdog meets them."""

from collections.abc import Callable, Mapping
from functools import partial

from fleetsense.core.protocol import Protocol
from fleetsense.monitor.watchdog.messages import PULSE_PERIOD, Pulse, Restart, process_name
from fleetsense.monitor.watchdog.settings import WATCHDOG
from fleetsense.scenario.faults import SECONDS_TO_RESTART
from fleetsense.sim.network import Host, Network


class Pulses:
    """Sends a pulse for each protocol of the base that runs, and restarts one that is frozen."""

    def __init__(
        self,
        network: Network,
        base: Host,
        protocols: Mapping[str, Protocol],
        restart: Callable[[str], None],
    ) -> None:
        """`protocols` holds the latest of each process, by the name that kills it."""
        self._network, self._base, self._protocols = network, base, protocols
        self._restart = restart
        self._last: dict[str, tuple[Protocol, Pulse]] = {}
        self._frozen: dict[str, Protocol] = {}
        network.at(PULSE_PERIOD / 2, self._send)

    def freeze(self, name: str) -> None:
        """It does nothing more, but it has not ended, so only the watchdog can restart it."""
        frozen = self._frozen[name] = self._protocols[name]
        self._network.swap(self._base, [p for p in self._base.protocols if p is not frozen])

    def obey(self, order: Restart) -> None:
        for name, frozen in list(self._frozen.items()):
            if _process(name) == order.pulse.process:
                del self._frozen[name]
                if frozen is self._protocols[name]:
                    when = self._network.now + SECONDS_TO_RESTART
                    self._network.at(when, partial(self._restart, name))

    def _send(self) -> None:
        now = self._network.now
        self._network.at(now + PULSE_PERIOD, self._send)
        for name, protocol in self._protocols.items():
            if protocol in self._base.protocols and name != process_name(WATCHDOG):
                if name not in self._last or self._last[name][0] is not protocol:
                    self._last[name] = protocol, Pulse(_process(name), 0, int(now))
                self._network.deliver(self._base, self._last[name][1])


def _process(name: str) -> str:
    return process_name(name.rpartition("/")[2])
