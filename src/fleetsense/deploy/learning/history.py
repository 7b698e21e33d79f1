"""The latest events, and the demand that follows from them."""

from typing import NamedTuple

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


class PastEvent(NamedTuple):
    """When and where an event came."""

    time: float
    id: str
    position: XY


class EventHistory:
    """Keeps the latest events, however often and in whatever order it hears of them."""

    def __init__(self, roadmap: Roadmap) -> None:
        self.events: list[PastEvent] = []
        """Oldest first."""
        self._roadmap = roadmap
        self._rows: dict[PastEvent, int] = {}
        self._distances: Array = np.empty((0, 0))

    def note(self, event: EventStatus, now: float) -> bool:
        """Returns whether it changes anything."""
        # ROS carries a time to the nanosecond only.
        past = PastEvent(round(event.time, 3), event.id, event.position)
        if event.status is Status.CANCELLED and past in self.events:
            self.events.remove(past)
            return True
        return (
            event.status is not Status.CANCELLED and not is_a_watch(event) and self.add(past, now)
        )

    def add(self, event: PastEvent, now: float) -> bool:
        if event in self.events or np.isinf(self._roadmap.enter(np.array([event.position]))[1][0]):
            return False
        self.events.append(event)
        # An event in the future is from before the clock was set back, so it is an old one.
        self.events.sort(key=lambda past: (past.time <= now + CLOCK_TOLERANCE, past.time))
        del self.events[:-EVENTS_REMEMBERED]
        return event in self.events

    def demand(self, number: int) -> EventDemand:
        if not self.events:
            return EventDemand(number)
        places = self._roadmap.enter(np.array([event.position for event in self.events], float))[0]
        distances = self._measure(places)
        shares, spread = estimate_shares(distances, self._roadmap.space.shape.area)
        kept, shares = condense(shares, distances, _MOST_SPOTS)
        spots = map(HotSpot, map(to_xy, places[kept]), shares.tolist())
        return EventDemand(number, len(places), spread, tuple(spots))

    def _measure(self, places: Array) -> Array:
        """The travel distances between the events. Only those of new ones are worked out."""
        rows = np.array([self._rows.get(event, -1) for event in self.events])
        old, new = np.flatnonzero(rows >= 0), np.flatnonzero(rows < 0)
        distances = np.empty((len(rows), len(rows)))
        distances[np.ix_(old, old)] = self._distances[np.ix_(rows[old], rows[old])]
        distances[new] = self._roadmap.distances(places[new], places)
        distances[:, new] = distances[new].T
        self._rows = {event: row for row, event in enumerate(self.events)}
        self._distances = distances
        return distances
