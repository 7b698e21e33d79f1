"""The table of allocation algorithms, and their settings."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.allocate.central import at_random, exact, greedy, layering, max_weight
from fleetsense.allocate.cover import MET, Choice, Cover
from fleetsense.allocate.local_greedy import local_greedy
from fleetsense.allocate.search import search
from fleetsense.core.loader import Loader, MalformedError, UserAlgorithm, as_indices, by_name
from fleetsense.core.protocol import random_stream
from fleetsense.core.settings import Settings, algorithm_setting, setting

DEFAULT, LOCAL_GREEDY = "search", "local-greedy"

Allocator = Callable[[Cover, float, np.random.Generator], list[int]]

ALGORITHMS: dict[str, Allocator] = {
    DEFAULT: lambda cover, alpha, rng: search(cover, rng),
    "exact": lambda cover, alpha, rng: exact(cover),
    "greedy": lambda cover, alpha, rng: greedy(cover),
    "layering": lambda cover, alpha, rng: layering(cover, alpha),
    LOCAL_GREEDY: lambda cover, alpha, rng: local_greedy(cover, alpha)[0],
    "max-weight": lambda cover, alpha, rng: max_weight(cover),
    "random": lambda cover, alpha, rng: at_random(cover, rng),
}


@dataclass(frozen=True)
class AllocateSettings(Settings):
    """The scenario's `allocate` section."""

    algorithm: str = algorithm_setting(
        DEFAULT, "How sensors are chosen for points.", "allocate", ALGORITHMS
    )
    alpha: float = setting(
        1.0,
        "Layering and local greedy also take sensors within this of the best.",
        least=1,
        most=1e6,
    )

    def chooser(self, seed: int, loader: Loader) -> Callable[[Cover], list[int]]:
        allocator = ALGORITHMS.get(self.algorithm) or partial(
            _run_own, loader.load("allocate", self.algorithm)
        )
        return lambda cover: allocator(cover, self.alpha, random_stream(seed, "allocate"))


def choose_sensors(
    name: str | Callable[..., Any],
    detection: Any,
    required: ArrayLike,
    cost: ArrayLike = 1.0,
    *,
    alpha: float = 1.0,
    seed: int = 0,
) -> Choice:
    """Cheap sensors that detect at each point as surely as required. Detection may be sparse."""
    name, loader = by_name(name)
    choose = AllocateSettings(name, alpha).chooser(seed, loader)
    cover, unmet = Cover.of(detection, required, cost)
    return Choice(choose(cover), unmet)


def _run_own(own: UserAlgorithm, cover: Cover, alpha: float, rng: np.random.Generator) -> list[int]:
    def attempt() -> list[int]:
        result = own.call(deepcopy(cover), alpha=alpha, rng=rng)
        listed = list(result) if isinstance(result, set) else result
        sensors = sorted(set(as_indices(listed, len(cover.costs), "sensor")))
        for point in np.flatnonzero(cover.left_by(sensors) > MET)[:1]:
            raise MalformedError(f"chose too few sensors for point {point}")
        return sensors

    return own.guard(attempt, DEFAULT, lambda: ALGORITHMS[DEFAULT](cover, alpha, rng))
