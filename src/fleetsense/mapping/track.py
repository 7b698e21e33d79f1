"""Judges one sensor's readings in the order in which it took them."""

import math
from enum import IntEnum

import numpy as np

from fleetsense.core.geometry import Array, Indices, Mask, norms
from fleetsense.mapping.outliers import resolution
from fleetsense.mapping.readings import NO_ROWS, PLACE, TIME, VALUE

_CONTEXT = 32
_FEWEST = 4
_JUMP = 8.0
"""In the sensor's usual steps from one reading to the next."""
_NEAR = 1.0
_FLAT_METRES, _FLAT_READINGS = 2.0, 8
_STANDING = 0.3
_WAIT_STANDING, _WAIT_MOVING, _MOST_HELD = 5.0, 30.0, 2000
_COARSE_AFTER = 3


class Verdict(IntEnum):
    """What a track says of a reading."""

    GOOD = 0
    WILD = 1
    """It jumped, and the next reading came back."""
    DOUBTFUL = 2
    """It may be wild, but the readings before and after it are too far away to tell."""
    FLAT = 3
    """The value has not changed over a long way, and the sensor's past does not say why."""
    FROZEN = 4
    """Likewise, from a sensor whose values had always changed."""


class Track:
    """A reading that jumps or repeats is held back until later ones show what it was."""

    def __init__(self) -> None:
        self.count = 0
        self.held: Array = NO_ROWS
        self.flat_values: list[float] = []
        """The last few values that stayed the same over a long way."""
        self._past: Array = NO_ROWS
        self._range = math.inf, -math.inf
        self._run: tuple[Array, Verdict | None] | None = None
        """The first of the latest equal readings, and the verdict on them if they were flat."""

    @property
    def time(self) -> float:
        """Of the latest reading that has been judged."""
        return float(self._past[-1, TIME]) if len(self._past) else -math.inf

    @property
    def is_new(self) -> bool:
        return not len(self._past)

    def repeats(self, value: float) -> bool:
        """Whether this sensor too has stayed at the value."""
        latest = np.concatenate([self._past[-3:, VALUE], self.held[:, VALUE]])[-3:]
        return value in self.flat_values or (len(latest) == 3 and bool((latest == value).all()))

    def add(self, rows: Array) -> tuple[Array, Indices]:
        """The readings that can now be judged, and the verdict on each."""
        self.count += len(rows)
        fresh = np.vstack([self.held, rows])
        fresh = fresh[np.argsort(fresh[:, TIME], kind="stable")]
        start, rows = len(self._past), np.vstack([self._past, fresh])
        if len(rows) < _FEWEST:
            self.held = fresh
            return NO_ROWS, np.empty(0, np.intp)
        values = rows[:, VALUE]
        steps = np.abs(np.diff(values))
        usual = float(np.median(steps if len(steps) > 8 else steps.min())) or resolution(values)
        jumps = np.concatenate([[False], steps > _JUMP * usual])
        verdicts = self._spikes(rows, _JUMP * usual)
        end = self._judge_runs(rows, jumps, verdicts)
        if jumps[-1] and verdicts[-2] != Verdict.WILD:
            end = min(end, len(rows) - 1)
        end = max(start, end)
        judged, verdicts, self.held = rows[start:end], verdicts[start:end], rows[end:].copy()
        self._past = np.vstack([self._past, judged[verdicts != Verdict.WILD]])[-_CONTEXT:].copy()
        self._range = _widened(self._range, judged[verdicts == Verdict.GOOD, VALUE])
        return judged, verdicts

    def flush(self) -> tuple[Array, Indices]:
        """The readings that were held back."""
        held, self.held = self.held, NO_ROWS
        return held, np.full(len(held), Verdict.DOUBTFUL)

    @staticmethod
    def _spikes(rows: Array, jump: float) -> Indices:
        # The first reading is compared with the two after it.
        own = np.arange(len(rows) - 1)
        before, after = np.where(own > 0, own - 1, 2), own + 1
        earlier = np.where(own > 1, own - 2, np.minimum(own + 3, len(rows) - 1))
        values, places = rows[:, VALUE], rows[:, PLACE]
        low, high = np.sort([values[before], values[after]], axis=0)
        excess = np.maximum(values[own] - high, low - values[own])
        slope = np.maximum(high - low, np.abs(values[before] - values[earlier]))
        near = np.maximum(*(norms(places[side] - places[own]) for side in (before, after))) < _NEAR
        spike = excess > np.maximum(jump, 4 * (high - low))
        verdicts = np.zeros(len(rows), np.intp)
        verdicts[own[spike | ~near]] = Verdict.DOUBTFUL
        verdicts[own[spike & near & (excess > 4 * slope)]] = Verdict.WILD
        if norms(places[-1] - places[-2]) >= _NEAR:
            verdicts[-1] = Verdict.DOUBTFUL
        return verdicts

    def _judge_runs(self, rows: Array, jumps: Mask, verdicts: Indices) -> int:
        """Marks the runs of equal values that are flat. Returns where the undecided rows start."""
        values = rows[:, VALUE]
        firsts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
        ends = np.append(firsts[1:], len(rows))
        known, undecided = self._run, len(rows)
        worth = (ends >= len(self._past)) & (ends - firsts >= _FLAT_READINGS)
        worth[-1] = True
        for first, end in zip(firsts[worth].tolist(), ends[worth].tolist(), strict=True):
            anchor, verdict = rows[first].copy(), None
            if known and first < len(self._past) and known[0][VALUE] == anchor[VALUE]:
                anchor, verdict = known
            moved = norms(rows[first:end, PLACE] - anchor[PLACE]).max()
            if verdict is None and moved >= _FLAT_METRES and end - first >= _FLAT_READINGS:
                verdict = self._explain(values[:first], anchor[VALUE], bool(jumps[first]))
            if verdict is not None:
                verdicts[first:end] = verdict
            elif end == len(rows) and 1 < end - first < _MOST_HELD:
                wait = _WAIT_STANDING if moved < _STANDING else _WAIT_MOVING
                undecided = first if rows[-1, TIME] - anchor[TIME] < wait else end
            self._run = anchor, verdict
        return undecided

    def _explain(self, earlier: Array, value: float, jumped: bool) -> Verdict:
        self.flat_values = [*(v for v in self.flat_values if v != value), value][-_COARSE_AFTER:]
        low, high = _widened(self._range, earlier)
        at_its_limit = len(earlier) > 0 and not jumped and not low < value < high
        if at_its_limit or len(self.flat_values) == _COARSE_AFTER:
            return Verdict.GOOD
        steps = np.diff(earlier[-_CONTEXT:])
        lively = len(steps) >= _FLAT_READINGS and (steps == 0).mean() < 0.1
        return Verdict.FROZEN if lively else Verdict.FLAT


def _widened(span: tuple[float, float], values: Array) -> tuple[float, float]:
    return float(values.min(initial=span[0])), float(values.max(initial=span[1]))
