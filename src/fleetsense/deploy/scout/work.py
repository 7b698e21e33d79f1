"""Long computations, cut into slices so that the robot that does them keeps steering."""

from collections import deque
from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from fleetsense.core.geometry import Array

T = TypeVar("T")
Work = Generator[float, None, T]
"""Yields about how many Python steps it has taken since it last did, and returns its result."""

Objective = Callable[[Array], tuple[float, Array]]
"""A value and its gradient."""

_MEMORY = 7
_HALVINGS = 8


def finish(work: Work[T]) -> T:
    while True:
        try:
            next(work)
        except StopIteration as finished:
            result: T = finished.value
            return result


def descend(
    objective: Objective, start: Array, rate: float, steps: int, precision: float, cost: float
) -> Work[tuple[Array, float]]:
    """L-BFGS, which SciPy cannot run in slices. The first step is `rate` times the gradient."""
    point, (value, gradient) = start, objective(start)
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    stalls = 0
    for _ in range(steps):
        step = _newton_step(gradient, history, rate)
        for _ in range(_HALVINGS):
            new_value, new_gradient = objective(point + step)
            yield cost
            if new_value <= value + 1e-4 * np.vdot(gradient, step):
                break
            step = step / 3
        else:
            break
        change = new_gradient - gradient
        if (curvature := float(np.vdot(step, change))) > 0:
            history.append((step, change, curvature))
            rate = curvature / float(np.vdot(change, change))
        stalls = stalls + 1 if value - new_value < precision else 0
        point, value, gradient = point + step, new_value, new_gradient
        if stalls == 3:
            break
    return point, value


def _newton_step(gradient: Array, history: deque[tuple[Array, Array, float]], rate: float) -> Array:
    step, shares = -gradient, []
    for moved, change, curvature in reversed(history):
        shares.append(np.vdot(moved, step) / curvature)
        step = step - shares[-1] * change
    step = rate * step
    for (moved, change, curvature), share in zip(history, reversed(shares), strict=True):
        step = step + (share - np.vdot(change, step) / curvature) * moved
    return step
