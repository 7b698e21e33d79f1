"""Where events are likely to come, judged from where they have come."""

import math

import numpy as np
from scipy.spatial import KDTree

from fleetsense.core.geometry import Array
from fleetsense.field.space import Space

_EVENTS_REMEMBERED = 20_000


class Demand:
    """A histogram of the places of recent events."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._seen: Array = np.empty((0, 2))
        self._uncounted = 0
        self._wanted = 0

    def add(self, event_xy: Array) -> None:
        self._seen = np.concatenate([self._seen, event_xy])[-_EVENTS_REMEMBERED:]
        self._uncounted = min(len(self._seen), self._uncounted + len(event_xy))

    def cells(self, wanted: int) -> tuple[KDTree, Array]:
        """Evenly spread places, about as many as wanted, and the events seen nearest to each."""
        # A fleet whose size changes a little keeps its cells.
        if not 0.7 * self._wanted <= wanted <= 1.4 * self._wanted:
            self._wanted, self._uncounted = wanted, len(self._seen)
            places = self._space.lattice(math.sqrt(self._space.shape.area / wanted))
            self._tree = KDTree(places, balanced_tree=False)
            self._counts = np.zeros(len(places))
        if self._uncounted:
            np.add.at(self._counts, self._tree.query(self._seen[-self._uncounted :])[1], 1)
            self._uncounted = 0
        return self._tree, self._counts
