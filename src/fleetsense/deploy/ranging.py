"""Local coordinates from ranges alone (Li 2016, 5.1).

Each robot counts from its own start, along the axes of its compass, and tells nobody where that
start is. A neighbour's start is found by trilateration: from the ranges measured here as either
robot moves, and from those that neighbours already located have measured. Ranges among standing
robots alone would leave the frame free to turn and mirror.
"""

from collections import defaultdict, deque
from dataclasses import replace

import numpy as np

from fleetsense.core.geometry import XY, Array, to_xy
from fleetsense.deploy.messages import DeployBeacon, RangeBeacon, Ranging

_RANGES_KEPT = 24
_BETTER = 2.0
_LEAST_SPREAD = 1e-3
"""A share of the range. Anchors more nearly in a line leave a mirror-image ambiguity."""


class Locator:
    """Finds the neighbours' positions by trilateration, as the robot moves."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._start: Array | None = None
        self._ranges: defaultdict[str, deque[tuple[XY, float]]] = defaultdict(
            lambda: deque(maxlen=_RANGES_KEPT)
        )
        self._starts: dict[str, tuple[Array, float]] = {}
        """Each neighbour's start, from this robot's, and the spread that it was found with."""
        self._measured: dict[str, Ranging] = {}
        self._heard: set[str] = set()

    @property
    def has_located_nobody(self) -> bool:
        """Whether it hears neighbours, but has located none."""
        return bool(self._heard) and not self._starts

    def beacon(self, plain: DeployBeacon, position: XY, still: bool) -> RangeBeacon:
        start = self._own_start(position)
        local = replace(plain, post=to_xy(plain.post - start))
        measured, self._measured = tuple(self._measured.values()), {}
        return RangeBeacon(self._name, 0.0, local, to_xy(position - start), still, measured)

    def hear(self, beacon: RangeBeacon, position: XY, still: bool) -> DeployBeacon | None:
        """The neighbour's beacon in this robot's coordinates, once that is known."""
        name, start = beacon.sender, self._own_start(position)
        self._heard.add(name)
        if still and beacon.still:
            anchor = to_xy(position - start - beacon.odometry)
            self._measured[name] = Ranging(name, anchor, beacon.range)
            self._add(name, anchor, beacon.range)
        if name not in self._starts:
            return None
        origin = self._starts[name][0]
        for ranging in beacon.measured:
            if ranging.node in self._ranges and ranging.node not in self._starts:
                self._add(ranging.node, to_xy(origin + ranging.anchor), ranging.range)
        return replace(beacon.beacon, post=to_xy(start + origin + beacon.beacon.post))

    def _own_start(self, position: XY) -> Array:
        if self._start is None:
            self._start = np.array(position)
        return self._start

    def _add(self, name: str, anchor: XY, distance: float) -> None:
        ranges = self._ranges[name]
        spread = self._starts[name][1] if name in self._starts else 0.0
        if spread > distance / 4 or any(anchor == known for known, _ in ranges):
            return
        ranges.append((anchor, distance))
        if len(ranges) < 3:
            return
        anchors, distances = np.array([a for a, _ in ranges]), np.array([d for _, d in ranges])
        # Differences between the circles' equations are linear.
        sides = np.square(anchors).sum(axis=1) - np.square(distances)
        centred = anchors - anchors.mean(axis=0)
        origin, _, _, spreads = np.linalg.lstsq(2 * centred, sides - sides.mean(), rcond=None)
        if spreads[-1] / 2 > max(_LEAST_SPREAD * distance, _BETTER * spread):
            self._starts[name] = origin, float(spreads[-1] / 2)
