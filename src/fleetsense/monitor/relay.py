"""Passes other subjects' packets between a node and the base, along the heartbeats' hop counts.

A few neighbours carry each hop, not all that could, or a packet would cost as much as the fleet is
large. The base's answers go back through the same ones.
"""

import math

from fleetsense.core.protocol import Relayed
from fleetsense.monitor.routes import Routes

_CARRIERS = 3

# Seconds.
_A_COPY_CAN_CIRCLE = 10.0
_WAY_BACK_LASTS = 25.0


class Relay:
    """Decides whether this node repeats a packet."""

    def __init__(self, name: str, routes: Routes, radio_range: float) -> None:
        self._name, self._routes, self._range = name, routes, radio_range
        self._relayed: dict[tuple[type, str, int], float] = {}
        self._carried_for: dict[str, float] = {}
        self._is_carrier: dict[str, bool] = {}

    def forget_old(self, now: float) -> None:
        self._is_carrier = {}
        if self._relayed:
            since = now - _A_COPY_CAN_CIRCLE
            self._relayed = {key: at for key, at in self._relayed.items() if at > since}
        if self._carried_for:
            since = now - _WAY_BACK_LASTS
            self._carried_for = {name: at for name, at in self._carried_for.items() if at > since}

    def should_relay(self, packet: Relayed, now: float) -> bool:
        """True at most once for a packet, and never where its ends hear each other."""
        key, routes = (type(packet), packet.robot, packet.sequence), self._routes
        if packet.robot == self._name or key in self._relayed:
            return False
        if packet.toward_base:
            # On the first hop, nodes as far as the sender relay too: its hop count may be stale.
            beyond = routes.hops_of(packet.sender) - (packet.sender != packet.robot)
            useful = routes.hops <= beyond and routes.hops_of(packet.sender) > 1
            if useful := useful and self._carries_for(packet.sender):
                self._carried_for[packet.robot] = now
        else:
            is_on_the_way = now - self._carried_for.get(packet.robot, -math.inf) < _WAY_BACK_LASTS
            useful = routes.hops_of(packet.robot) > 1 and (is_on_the_way or packet.is_for_all)
        if useful:
            self._relayed[key] = now
        return useful

    def _carries_for(self, sender: str) -> bool:
        """Whether this node is among the best placed of those that it knows to hear the sender."""
        heard, own = self._routes.heard, (self._routes.hops, self._name)
        if sender in heard and sender not in self._is_carrier:
            place = heard[sender][0].carried[0].sighting.position
            better = sum(
                (beat.hops, name) < own
                and math.dist(beat.carried[0].sighting.position, place) <= self._range
                for name, (beat, _) in heard.items()
            )
            self._is_carrier[sender] = better < _CARRIERS
        return self._is_carrier.get(sender, True)
