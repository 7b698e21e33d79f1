"""Passes other subjects' packets between a node and the base, along the heartbeats' hop counts."""

from fleetsense.core.protocol import Relayed
from fleetsense.monitor.routes import Routes

_SECONDS_A_COPY_CAN_CIRCLE = 10.0


class Relay:
    def __init__(self, name: str, routes: Routes) -> None:
        self._name, self._routes = name, routes
        self._relayed: dict[tuple[type, str, int], float] = {}

    def forget_old(self, now: float) -> None:
        if self._relayed:
            since = now - _SECONDS_A_COPY_CAN_CIRCLE
            self._relayed = {key: at for key, at in self._relayed.items() if at > since}

    def should_relay(self, packet: Relayed, now: float) -> bool:
        """True at most once for a packet, and never where its ends hear each other."""
        key, routes = (type(packet), packet.robot, packet.sequence), self._routes
        if packet.robot == self._name or key in self._relayed:
            return False
        if packet.toward_base:
            # On the first hop an equal count relays too: the sender's may have just gone stale.
            beyond = routes.hops_of(packet.sender) - (packet.sender != packet.robot)
            useful = routes.hops <= beyond and routes.hops_of(packet.sender) > 1
        else:
            useful = routes.hops_of(packet.robot) > 1
        if useful:
            self._relayed[key] = now
        return useful
