"""The table of allocation algorithms, and their settings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.allocate.central import at_random, exact, greedy, layering, max_weight
from fleetsense.allocate.cover import Choice, Cover
from fleetsense.allocate.local_greedy import local_greedy
from fleetsense.allocate.search import search
from fleetsense.core.protocol import random_stream
from fleetsense.core.settings import Settings, setting

LOCAL_GREEDY = "local-greedy"

ALGORITHMS: dict[str, Callable[[Cover, float, np.random.Generator], list[int]]] = {
    "search": lambda cover, alpha, rng: search(cover, rng),
    "exact": lambda cover, alpha, rng: exact(cover),
    "greedy": lambda cover, alpha, rng: greedy(cover),
    "layering": lambda cover, alpha, rng: layering(cover, alpha),
    LOCAL_GREEDY: lambda cover, alpha, rng: local_greedy(cover, alpha)[0],
    "max-weight": lambda cover, alpha, rng: max_weight(cover),
    "random": lambda cover, alpha, rng: at_random(cover, rng),
}


@dataclass(frozen=True)
class AllocateSettings(Settings):
    algorithm: str = setting("search", "How sensors are chosen for points.", choices=ALGORITHMS)
    alpha: float = setting(
        1.0,
        "Layering and local greedy also take sensors within this of the best.",
        least=1,
        most=1e6,
    )

    def choose(self, cover: Cover, seed: int) -> list[int]:
        return ALGORITHMS[self.algorithm](cover, self.alpha, random_stream(seed, "allocate"))


def choose_sensors(
    name: str,
    detection: Any,
    required: ArrayLike,
    cost: ArrayLike = 1.0,
    *,
    alpha: float = 1.0,
    seed: int = 0,
) -> Choice:
    """Cheap sensors that detect at each point as surely as required. Detection may be sparse."""
    settings = AllocateSettings(name, alpha)
    cover, unmet = Cover.of(detection, required, cost)
    return Choice(settings.choose(cover, seed), unmet)
