"""Who needs a node's heartbeats, on a network where every node can hear the base."""

import math

from fleetsense.core.protocol import BASE
from fleetsense.monitor.messages import Heartbeat
from fleetsense.monitor.routes import Routes

# Periods.
_MISSED = 2.2
"""Well short of the silence after which a neighbour is given up."""
_ANSWER_FOR = 8


class HeartbeatAudience:
    """While all is well only the base and the pollers do. In any doubt, everybody does."""

    def __init__(self, routes: Routes, period: float) -> None:
        self._routes, self._period = routes, period
        self._asked_after = -math.inf

    def on_asked_after(self, now: float) -> None:
        """A probe has named this node, so others must be able to witness its heartbeats."""
        self._asked_after = now

    def of(self, heartbeat: Heartbeat, now: float) -> set[str] | None:
        routes = self._routes
        pollers = {route.via for route in routes.to_pollers.values() if route.hops == 1}
        if BASE not in pollers or len(pollers) == 1 or heartbeat.hops != 1:
            return None
        if now - self._asked_after < _ANSWER_FOR * self._period:
            return None
        # Neighbours must know of each other to go round a lost link, or to elect a successor.
        if any(now - routes.heard[name][1] > _MISSED * self._period for name in pollers):
            return None
        cut_off = {name for name, (beat, _) in routes.heard.items() if beat.hops > 1}
        return pollers | cut_off | {entry.via for entry in heartbeat.carried if entry.via}
