"""Chooses the model's parameters by the likelihood of the readings."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.mapping.posterior import Evidence, Parameters, Posterior
from fleetsense.mapping.prior import Prior

_DOUBT = {"strength": 4.0, "reach": 1.0, "shared": 2.0, "offset": 3.0}
"""How far each parameter's logarithm may stray from the first guess, in standard deviations."""
_FARTHEST = 3.5
"""In those deviations. Beyond it the equations lose their precision."""
_CLOSE_ENOUGH = 0.5
"""A smaller gain in the likelihood's logarithm means nothing."""
HOPELESS = 30.0
"""A fit that starts so far behind another does not catch up."""
_CHANCE, _LEAST_GAIN = 0.85, 5.0
_SMOOTHING = 0.1
"""The share that a cell's neighbours have in the strength of its source."""
_EVENNESS = 0.02
"""Where the readings decide less of a source than this, it keeps the common strength."""
_LEAST_VARIANCE = 0.25
"""Of the quantity far from any reading, as a multiple of the noise's."""
_MOST_GAIN = 1e6
_ROUNDS, _SETTLED = 8, 0.03


def first_guess(prior: Prior) -> Parameters:
    return Parameters(reach=max(prior.extent / 8, 2 * prior.spacing))


def fit(evidence: Evidence, start: Parameters | None, rival: float = math.inf) -> Posterior:
    """The best fit with sources that are as strong everywhere.

    It gives up early if it is far from the `rival` score.
    """
    even = np.ones(evidence.prior.size)
    try:
        best = Posterior(evidence, start or first_guess(evidence.prior), even)
    except np.linalg.LinAlgError:
        best = Posterior(evidence, first_guess(evidence.prior), even)
    best = improve(best, 1, ("strength", "reach"))
    if score(best) > rival + HOPELESS:
        return best
    return improve(best, 5, ("shared", "offset", "strength", "reach"))


def improve(best: Posterior, sweeps: int, names: tuple[str, ...] = tuple(_DOUBT)) -> Posterior:
    """Searches along one parameter after another, until that gains nothing."""
    for _ in range(sweeps):
        before = score(best)
        for name in names:
            if name != "offset" or best.evidence.sensors:
                best = _search(best, name)
        if before - score(best) < 4 * _CLOSE_ENOUGH:
            break
    return best


def sharpened(even: Posterior) -> tuple[Posterior, float]:
    """The fit with a strength for each place, if the readings call for that, and its score.

    A leak does call for it. So many strengths always raise the likelihood somewhat, by a share of
    what the readings decide, and the score is charged with that.
    """
    chance = _CHANCE * float(even.sources[1].sum()) + _LEAST_GAIN
    best = even
    with suppress(np.linalg.LinAlgError):
        for done in range(_ROUNDS):
            before = score(best)
            best = Posterior(best.evidence, best.parameters, local_gains(best))
            best = improve(best, 1, ("strength", "reach") if done % 2 else ("strength",))
            if score(even) - score(best) < chance * min(0.3 + 0.2 * done, 0.9):
                return even, score(even)
            if done % 2 and before - score(best) < _SETTLED * (score(even) - score(best)):
                break
        best = improve(best, 1, ("shared", "offset"))
    return min((even, score(even)), (best, score(best) + chance), key=lambda pair: pair[1])


def modest(even: Posterior) -> Posterior:
    """Readings that show no change do not prove that there is none where nobody has been."""
    parameters = even.parameters
    least = _LEAST_VARIANCE / even.evidence.prior.far_variance(parameters.reach)
    if parameters.strength >= least:
        return even
    return Posterior(even.evidence, replace(parameters, strength=least), even.gains)


def local_gains(posterior: Posterior) -> Array:
    """Stronger sources where the readings show some, and weaker where they show none."""
    squares, decided = posterior.sources
    both = np.column_stack([squares * posterior.gains, decided])
    both += _SMOOTHING * (posterior.evidence.prior.neighbours @ both - both)
    gains: Array = np.minimum((both[:, 0] + _EVENNESS) / (both[:, 1] + _EVENNESS), _MOST_GAIN)
    return gains


def score(posterior: Posterior) -> float:
    """Less is better."""
    strays = (_stray(posterior, name) / doubt for name, doubt in _DOUBT.items())
    return posterior.cost + sum(stray**2 for stray in strays) / 2


def _stray(posterior: Posterior, name: str) -> float:
    guess = first_guess(posterior.evidence.prior)
    return math.log(getattr(posterior.parameters, name) / getattr(guess, name))


def _search(start: Posterior, name: str) -> Posterior:
    """Steps downhill until the minimum is passed, and then tries the vertex of a parabola."""
    here, limit = _stray(start, name), _FARTHEST * _DOUBT[name]
    best, scores = start, {0.0: score(start)}

    def attempt(step: float) -> None:
        nonlocal best
        scores[step] = math.inf
        if abs(here + step) <= max(limit, abs(here)):
            value = getattr(start.parameters, name) * math.exp(step)
            try:
                tried = Posterior(
                    start.evidence, replace(start.parameters, **{name: value}), start.gains
                )
            except np.linalg.LinAlgError:
                return
            scores[step] = score(tried)
            best = tried if scores[step] == min(scores.values()) else best

    attempt(0.5)
    while (lowest := min(scores, key=scores.__getitem__)) in (min(scores), max(scores)):
        attempt(lowest + math.copysign(max(0.5, abs(lowest)), lowest - 0.25))
    steps = sorted(scores)
    around = steps[steps.index(lowest) - 1 : steps.index(lowest) + 2]
    heights = [scores[step] - scores[lowest] for step in around]
    if math.isfinite(sum(heights)):
        curve, slope, height = np.polyfit(around, heights, 2)
        if curve > 0 and slope**2 / (4 * curve) - height > _CLOSE_ENOUGH:
            attempt(float(-slope / (2 * curve)))
    return best
