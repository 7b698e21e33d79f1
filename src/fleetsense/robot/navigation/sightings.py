"""The things that a robot has seen on its journey and that the map does not show."""

import math

import numpy as np

from fleetsense.core.geometry import Array, Mask, norms
from fleetsense.robot.navigation.placed_scan import PlacedScan

_SPACING = 0.08
_MOST = 500

# Seconds.
_STANDS_AFTER = 0.3
"""Somebody who walks by is gone by the next look, and no path should bend for them."""
_LASTS_AFTER = 3.0
_DOUBTED_AFTER = 10.0
_FIXED_AFTER = 20.0


class Sightings:
    """Points on the outlines of people, boxes and doors, kept until a scan passes through them."""

    def __init__(self) -> None:
        self.clear()

    def __len__(self) -> int:
        return len(self._points)

    def clear(self) -> None:
        self._points: Array = np.empty((0, 2))
        self._first: Array = np.empty(0)
        self._last: Array = np.empty(0)

    def add(self, points: Array, now: float, stands: bool = False) -> None:
        """`stands` says that they need no second look."""
        points = points[
            norms(points[:, None] - self._points).min(axis=1, initial=math.inf) > _SPACING
        ]
        new: list[list[float]] = []
        for point in points.tolist():
            if all(math.dist(point, other) > _SPACING for other in new):
                new.append(point)
        first = now - 2 * _STANDS_AFTER * stands
        self._points = np.vstack([self._points, np.reshape(new, (-1, 2))])[-_MOST:]
        self._first = np.append(self._first, [first] * len(new))[-_MOST:]
        self._last = np.append(self._last, [now] * len(new))[-_MOST:]

    def check(self, placed: PlacedScan, now: float) -> bool:
        """Holds them against a scan, and says whether something that stood has gone."""
        shown = placed.shows(self._points)
        self._last[shown] = now
        stood = self._seen_for(_STANDS_AFTER)
        gone = ~shown & (placed.passes_through(self._points) | ~stood)
        self._points, self._first, self._last = (
            column[~gone] for column in (self._points, self._first, self._last)
        )
        return bool((gone & stood).any())

    def standing(self) -> Array:
        return self._points[self._seen_for(_STANDS_AFTER)]

    def lasting(self, now: float) -> Array:
        """Those in sight that have stayed put for some seconds."""
        if not len(self._points):
            return self._points
        return self._points[self._seen_for(_LASTS_AFTER) & (now - self._last < _LASTS_AFTER)]

    def certain(self, now: float) -> Array:
        """Those seen lately or for long. The rest may have been people who have walked off."""
        is_recent = now - self._last < _DOUBTED_AFTER
        return self._points[
            self._seen_for(_STANDS_AFTER) & (is_recent | self._seen_for(_FIXED_AFTER))
        ]

    def _seen_for(self, seconds: float) -> Mask:
        seen: Mask = self._last - self._first >= seconds
        return seen
