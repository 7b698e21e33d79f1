"""PairMatching (Chang 2006, procedure 1): a matching whose weights are low and alike."""

import math
from collections import deque

import numpy as np

from fleetsense.core.geometry import Array

Matching = dict[int, int]
"""The robot of each matched event."""


def pair_matching(weights: Array, delta: float = 2.0, revisit: bool = False) -> Matching:
    """Matches events (rows) with robots (columns). An infinite weight forbids the pair.

    The result depends on the order of the events, contrary to the thesis' Theorem 1, so the order
    is fixed: by index, and an event that loses its robot joins the end of the queue.
    """
    usable = np.flatnonzero(np.isfinite(weights).any(axis=1))
    if not len(usable):
        return {}
    found = Competition(weights[usable], delta, revisit).run()
    if len(found) < len(usable):
        # The competition can miss a fuller matching that exists.
        found = max(found, exact_matching(weights[usable]), key=len)
    return {int(usable[event]): robot for event, robot in found.items()}


def exact_matching(weights: Array) -> Matching:
    """The lightest of the largest matchings."""
    # Imported here: every process loads this module, and scipy.optimize is slow and large.
    from scipy.optimize import linear_sum_assignment

    allowed = np.isfinite(weights)
    forbidding = 2 * np.abs(weights[allowed]).sum() + 1
    events, robots = linear_sum_assignment(np.where(allowed, weights, forbidding))
    return {int(e): int(r) for e, r in zip(events, robots, strict=True) if allowed[e, r]}


class Competition:
    """Events ask robots in order of preference, and raise their bounds to go on.

    The thesis does not say when a robot counts as visited. Here an event asks each robot once or,
    with `revisit`, once more after each raise, up to a cap that keeps two events from outbidding
    each other for ever.

    A bound is kept as its number of raises, so that equal bounds compare equal.
    """

    def __init__(self, weights: Array, delta: float, revisit: bool = False) -> None:
        self.redundant_raises = 0
        """Raises that brought no robot within the bound: the thesis' measure of wasted time."""
        self._weights = weights
        self._revisits_left = [weights.shape[1] if revisit else 0] * len(weights)
        allowed = np.isfinite(weights)
        least = weights.min(axis=1)
        most = np.where(allowed, weights, -np.inf).max(axis=1)
        self._first_bound = float(least.mean())
        # Eq. 3.1 gives zero where each event's weights are all equal.
        self._raise = max(delta * float((most - least).sum()) / weights.size, 1e-9)
        ranked = np.argsort(weights, axis=1, kind="stable")
        self._preferences = [
            row[:count] for row, count in zip(ranked, allowed.sum(axis=1), strict=True)
        ]
        self._asked = [0] * len(weights)
        self._raises = [0] * len(weights)

    def run(self) -> Matching:
        holder: dict[int, int] = {}
        unmatched = deque(range(len(self._weights)))
        while unmatched:
            event = unmatched.popleft()
            while (robot := self._next_candidate(event)) is not None:
                rival = holder.get(robot)
                if rival is None or self._beats(event, rival, robot):
                    holder[robot] = event
                    if rival is not None:
                        unmatched.append(rival)
                    break
        return {event: robot for robot, event in holder.items()}

    def _next_candidate(self, event: int) -> int | None:
        needed = self._raises_for_next(event)
        if needed == math.inf:
            return None
        if needed > self._raises[event] and self._asked[event] and self._revisits_left[event]:
            self._revisits_left[event] -= 1
            self._asked[event], needed = 0, self._raises[event] + 1
        self.redundant_raises += max(0, int(needed) - self._raises[event] - 1)
        self._raises[event] = max(self._raises[event], int(needed))
        self._asked[event] += 1
        return int(self._preferences[event][self._asked[event] - 1])

    def _raises_for_next(self, event: int) -> float:
        """The raises that bring the event's next unasked robot within its bound."""
        if self._asked[event] == len(self._preferences[event]):
            return math.inf
        weight = self._weights[event, self._preferences[event][self._asked[event]]]
        return math.ceil(float(weight - self._first_bound) / self._raise - 1e-12)

    def _beats(self, event: int, rival: int, robot: int) -> bool:
        """The thesis' three cases."""
        if self._raises[event] != self._raises[rival]:
            return self._raises[event] > self._raises[rival]
        if (self._weights[event, robot], event) < (self._weights[rival, robot], rival):
            return True
        return self._is_at_last_candidate(event) and not self._is_at_last_candidate(rival)

    def _is_at_last_candidate(self, event: int) -> bool:
        return self._raises_for_next(event) > self._raises[event]
