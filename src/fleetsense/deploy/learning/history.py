"""The latest events, and the demand that follows from them."""

import numpy as np

from fleetsense.core.geometry import XY, Array, to_xy
from fleetsense.deploy.gossip import CLOCK_TOLERANCE
from fleetsense.deploy.learning.estimate import condense, estimate_shares
from fleetsense.deploy.learning.messages import EventDemand, HotSpot
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.dispatch.server.event_tracker import is_a_watch
from fleetsense.field import Roadmap

EVENTS_REMEMBERED = 120
_MOST_SPOTS = 40
"""About as many as fit in one Wi-Fi frame."""

_Key = tuple[int, str]


class EventHistory:
    """Keeps the places of the latest events, however often and in whatever order it hears them."""

    def __init__(self, roadmap: Roadmap) -> None:
        self._roadmap = roadmap
        self._places: dict[_Key, XY] = {}
        self._rows: dict[_Key, int] = {}
        self._distances: Array = np.empty((0, 0))

    def note(self, event: EventStatus, now: float) -> bool:
        """Returns whether it changes anything."""
        key = round(event.time * 1000), event.id
        if event.status is Status.CANCELLED:
            return self._places.pop(key, None) is not None
        if key in self._places or is_a_watch(event):
            return False
        entries, gaps = self._roadmap.enter(np.array([event.position], dtype=float))
        if np.isinf(gaps[0]):
            return False
        self._places[key] = to_xy(entries[0])
        if len(self._places) > EVENTS_REMEMBERED:
            del self._places[self._oldest_first(now)[0]]
        return key in self._places

    def demand(self, number: int, now: float) -> EventDemand:
        keys = self._oldest_first(now)
        if not keys:
            return EventDemand(number)
        distances = self._measure(keys)
        shares, spread = estimate_shares(distances, self._roadmap.space.shape.area)
        kept, shares = condense(shares, distances, _MOST_SPOTS)
        places = (self._places[keys[index]] for index in kept)
        return EventDemand(number, len(keys), spread, tuple(map(HotSpot, places, shares.tolist())))

    def _oldest_first(self, now: float) -> list[_Key]:
        """An event in the future is from before the clock was set back, so it is an old one."""
        latest = 1000 * (now + CLOCK_TOLERANCE)
        return sorted(self._places, key=lambda key: (key[0] <= latest, key))

    def _measure(self, keys: list[_Key]) -> Array:
        """The travel distances between the events. Only those of new ones are worked out."""
        rows = np.array([self._rows.get(key, -1) for key in keys])
        old, new = np.flatnonzero(rows >= 0), np.flatnonzero(rows < 0)
        places, distances = np.array([self._places[key] for key in keys]), np.empty(2 * rows.shape)
        distances[np.ix_(old, old)] = self._distances[np.ix_(rows[old], rows[old])]
        distances[new] = self._roadmap.distances(places[new], places)
        distances[:, new] = distances[new].T
        self._rows, self._distances = {key: row for row, key in enumerate(keys)}, distances
        return distances
