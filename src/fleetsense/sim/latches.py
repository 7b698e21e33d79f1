"""The simulator's stand-in for reliable, latched topics from the base to the other hosts."""

from collections.abc import Iterable

from fleetsense.core.protocol import BASE, Latched, Message
from fleetsense.sim.network import Network


class Latches:
    """Keeps the latest message of each kind, and the hosts that have yet to get it."""

    def __init__(self) -> None:
        self._held: dict[type[Message], tuple[Latched, set[str]]] = {}

    def hold(self, message: Latched, hosts: Iterable[str]) -> None:
        self._held[type(message)] = message, set(hosts)

    def drop(self, kinds: Iterable[type[Message]]) -> None:
        """A latched message ends with its sender."""
        for kind in kinds:
            self._held.pop(kind, None)

    def repeat_for(self, host: str) -> None:
        for _, waiting in self._held.values():
            waiting.add(host)

    def deliver(self, network: Network) -> None:
        """Loss and range do not hold a message up, but a partition does."""
        for message, waiting in self._held.values():
            for name in sorted(waiting) if waiting else ():
                if not (network.storm and network.storm.parts(BASE, name, network.now)):
                    waiting.remove(name)
                    if name in network.hosts:
                        network.deliver(network.hosts[name], message)
