"""What a node learns from the heartbeats that it overhears: its neighbours, and where they lead."""

from dataclasses import dataclass

from fleetsense.monitor.messages import NO_ROUTE, Heartbeat, PollerRoute

_MISSED_HEARTBEATS = 4.5
_BASE_SILENCE = 8.5
"""Periods with no newer heartbeat from the base, after which a neighbour's route is stale."""


@dataclass(frozen=True)
class Route:
    """The next hop toward one poller, and the distance."""

    hops: int
    poller: str
    via: str


class Routes:
    """A node's routing table: to the base, and to the pollers near it."""

    def __init__(self, name: str, period: float, reach: int) -> None:
        """Pollers are used up to `reach` hops away."""
        self.hops, self.base_sequence = NO_ROUTE, 0
        self.heard: dict[str, tuple[Heartbeat, float]] = {}
        self.to_pollers: dict[str, Route] = {}
        """Nearest first."""
        self._name, self._period, self._reach = name, period, reach
        self._advanced_at: dict[str, float] = {}
        self._stale = False

    def hear(self, heartbeat: Heartbeat, now: float) -> None:
        name = heartbeat.sender
        last = self.heard.get(name)
        self.heard[name] = heartbeat, now
        self._stale |= last is None or last[0].routes != heartbeat.routes
        if last is None or heartbeat.base_sequence != last[0].base_sequence:
            self._advanced_at[name] = now
            if heartbeat.hops + 1 < self.hops:
                self.hops = heartbeat.hops + 1
            if heartbeat.base_sequence > self.base_sequence:
                self.base_sequence = heartbeat.base_sequence

    def refresh(self, now: float) -> list[Heartbeat]:
        """Once a period. Returns the last heartbeats of the neighbours that it gives up."""
        patience = _MISSED_HEARTBEATS * self._period
        lost = [beat for beat, heard in self.heard.values() if now - heard > patience]
        for beat in lost:
            del self.heard[beat.sender], self._advanced_at[beat.sender]
        self.hops = min([NO_ROUTE, *(hops + 1 for hops, _, _ in self._toward_base(now))])
        if lost or self._stale:
            self._stale = False
            self._find_pollers()
        return lost

    def parents(self, now: float) -> list[str]:
        """The neighbours to try on the way to the base, best first."""
        ranked = sorted(self._toward_base(now))
        return [name for hops, _, name in ranked if hops <= self.hops]

    def hops_of(self, name: str) -> int:
        return self.heard[name][0].hops if name in self.heard else NO_ROUTE

    def advertised(self, count: int, is_poller: bool) -> tuple[PollerRoute, ...]:
        nearest = list(self.to_pollers.values())[:count]
        own = [PollerRoute(self._name, 0)] if is_poller else []
        return (*own, *(PollerRoute(route.poller, route.hops) for route in nearest))

    def _toward_base(self, now: float) -> list[tuple[int, int, str]]:
        """Of neighbours equally near the base, those heard in the latest period come first."""
        return [
            (beat.hops, int((now - heard) / self._period), name)
            for name, (beat, heard) in self.heard.items()
            if beat.hops < NO_ROUTE and now - self._advanced_at[name] < _BASE_SILENCE * self._period
        ]

    def _find_pollers(self) -> None:
        """Any neighbour on a shortest path will do, as in the chapter's greedy algorithm."""
        offers = sorted(
            (route.hops + 1, route.poller, name)
            for name, (beat, _) in self.heard.items()
            for route in beat.routes
            if route.hops < self._reach and route.poller != self._name
        )
        self.to_pollers = {}
        for hops, poller, via in offers:
            if poller not in self.to_pollers:
                self.to_pollers[poller] = Route(hops, poller, via)
