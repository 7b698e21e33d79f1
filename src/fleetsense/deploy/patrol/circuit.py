"""The round that the robots of one connected floor share, measured in seconds at top speed."""

import numpy as np

from fleetsense.core.geometry import XY, Array, Mask, norms, to_xy
from fleetsense.deploy.patrol.tour import shortest_round
from fleetsense.field import Roadmap

_GATEWAYS = 6
"""Ways from a robot are measured to this many near points, and from there by the table."""


class Circuit:
    """The order of the points that can be reached from a start, and the times between them."""

    def __init__(
        self, roadmap: Roadmap, stops: Array, start: XY, speed: float, among: Mask | bool = True
    ) -> None:
        self._roadmap, self._speed = roadmap, speed
        own = np.flatnonzero(np.isfinite(roadmap.distances([start], stops)[0]) & among)
        metres = roadmap.distances(stops[own], stops[own]) if len(own) else np.empty((0, 0))
        order = shortest_round(metres) if len(own) else own
        self.points: list[int] = own[order].tolist()
        """In the order of the round."""
        self._stops, self._seconds = stops[own[order]], metres[np.ix_(order, order)] / speed
        self._slots = {point: slot for slot, point in enumerate(self.points)}
        slots = np.arange(len(order))
        self._legs = self._seconds[slots, np.roll(slots, -1)]
        self.lap = float(self._legs.sum())
        self.offsets: Array = np.cumsum(self._legs) - self._legs
        """From the first point to each, in the order of the round."""

    def __contains__(self, point: int) -> bool:
        return point in self._slots

    def after(self, point: int) -> int:
        return self.points[(self._slots[point] + 1) % len(self.points)]

    def leg_from(self, point: int) -> float:
        return float(self._legs[self._slots[point]])

    def offset(self, point: int) -> float:
        return float(self.offsets[self._slots[point]])

    def place_at(self, offset: float) -> XY:
        """Roughly where a robot is so far into the round: legs are taken as straight."""
        offsets, stops = [*self.offsets, self.lap], np.vstack([self._stops, self._stops[:1]])
        return to_xy(np.array([np.interp(offset % self.lap, offsets, axis) for axis in stops.T]))

    def seconds_from(self, position: XY) -> Array:
        """To each point, in the order of the round."""
        straight = norms(self._stops - position)
        near = np.argsort(straight)[:_GATEWAYS]
        first = self._roadmap.distances([position], self._stops[near])[0]
        if not np.isfinite(first).any():
            first = straight[near]
        seconds: Array = (first[:, None] / self._speed + self._seconds[near]).min(axis=0)
        return seconds
