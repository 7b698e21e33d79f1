"""The table of dispatch algorithms, and their settings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetsense.core.protocol import random_stream
from fleetsense.core.settings import Settings, setting
from fleetsense.dispatch.centralsd import OBJECTIVES, CentralSD
from fleetsense.dispatch.planning import Dispatcher, Round, Routes
from fleetsense.field import Field, Roadmap

Factory = Callable[["DispatchSettings", np.random.Generator], Callable[[Round], Routes]]

ALGORITHMS: dict[str, Factory] = {
    "centralsd": lambda settings, rng: CentralSD(settings.objective, settings.delta, rng),
}


@dataclass(frozen=True)
class DispatchSettings(Settings):
    algorithm: str = setting("centralsd", "How events are shared out.", choices=ALGORITHMS)
    objective: str = setting(
        "consumed",
        "What CentralSD evens out: the energy consumed in a round, or that remaining after it.",
        choices=OBJECTIVES,
    )
    delta: float = setting(2.0, "How fast PairMatching raises its bounds.", least=0.001, most=1e3)
    period: float = setting(
        1.0,
        "Seconds between rounds; events of one round are planned together.",
        least=0.1,
        most=3600,
    )

    def dispatcher(self, roadmap: Roadmap, joules_per_metre: float, seed: int) -> Dispatcher:
        algorithm = ALGORITHMS[self.algorithm](self, random_stream(seed, "dispatch"))
        return Dispatcher(algorithm, roadmap, joules_per_metre)


def make_dispatcher(
    name: str,
    field: Field,
    joules_per_metre: float = 8.27,
    *,
    radius: float | None = None,
    seed: int = 0,
    **settings: Any,
) -> Dispatcher:
    """A planner for robots of this radius. Further keywords are those of `DispatchSettings`."""
    chosen = DispatchSettings(algorithm=name, **settings)
    return chosen.dispatcher(field.roadmap(radius), joules_per_metre, seed)
