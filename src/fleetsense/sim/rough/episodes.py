"""Faults that come at random and last a while."""

import math

import numpy as np


class Episodes:
    """A Poisson process of stretches of time."""

    def __init__(
        self, an_hour: float, seconds: tuple[float, float], rng: np.random.Generator
    ) -> None:
        """Each lasts between these two numbers of seconds."""
        self._an_hour, self._seconds, self._rng = an_hour, seconds, rng
        self._start = self._end = 0.0 if an_hour else math.inf

    def since(self, now: float) -> float | None:
        """The start of the episode that is under way, if one is. Time must not run back."""
        while now >= self._end:
            self._start = self._end + self._rng.exponential(3600 / self._an_hour)
            self._end = self._start + self._rng.uniform(*self._seconds)
        return self._start if now >= self._start else None
