"""What a node learns from the heartbeats that it overhears: its pollers and the way to the base."""

import math

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Relayed
from fleetsense.monitor.messages import NO_ROUTE, Heartbeat

_MISSED_HEARTBEATS = 3.5
_SECONDS_A_COPY_CAN_CIRCLE = 10.0


class Neighbourhood:
    def __init__(self, name: str, period: float) -> None:
        self.hops = NO_ROUTE
        self._name = name
        self._patience = _MISSED_HEARTBEATS * period
        self._heard: dict[str, tuple[Heartbeat, float]] = {}
        self._relayed: dict[tuple[type, str, int], float] = {}

    def hear(self, heartbeat: Heartbeat, now: float) -> None:
        self._heard[heartbeat.sender] = heartbeat, now
        self.hops = min(self.hops, heartbeat.hops + 1)

    def forget_old(self, now: float) -> None:
        self._heard = {k: v for k, v in self._heard.items() if now - v[1] < self._patience}
        self._relayed = {
            key: at for key, at in self._relayed.items() if now - at < _SECONDS_A_COPY_CAN_CIRCLE
        }
        self.hops = min([NO_ROUTE, *(beat.hops + 1 for beat, _ in self._heard.values())])

    def pollers(self, position: XY, count: int) -> list[str]:
        """The neighbours fewest hops from the base, and of those the nearest."""
        ranked = sorted(
            (beat.hops, math.dist(beat.position, position), name)
            for name, (beat, _) in self._heard.items()
        )
        # In order of name, so that a change of rank does not give one poller two turns in a row.
        return sorted(name for _, _, name in ranked[:count])

    def should_relay(self, packet: Relayed, now: float) -> bool:
        """True at most once for a packet, and never where its ends hear each other."""
        key = type(packet), packet.robot, packet.sequence
        if packet.robot == self._name or key in self._relayed:
            return False
        if packet.toward_base:
            # Relaying at an equal count as well bridges a route that has just gone stale.
            useful = max(self.hops, 2) <= self._hops_of(packet.sender)
        else:
            useful = self._hops_of(packet.robot) > 1
        if useful:
            self._relayed[key] = now
        return useful

    def _hops_of(self, name: str) -> int:
        return self._heard[name][0].hops if name in self._heard else NO_ROUTE
