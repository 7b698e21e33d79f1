"""The table of dispatch algorithms, and their settings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.loader import Loader, by_name
from fleetsense.core.protocol import MOST_SECONDS, random_stream
from fleetsense.core.settings import Settings, algorithm_setting, setting
from fleetsense.dispatch.planners.centralsd import OBJECTIVES, CentralSD
from fleetsense.dispatch.planners.endurance import Endurance, Tuning
from fleetsense.dispatch.planners.gridsd import GridSD
from fleetsense.dispatch.planners.hungarian import hungarian
from fleetsense.dispatch.planners.shortest import shortest
from fleetsense.dispatch.planning import Algorithm, Dispatcher
from fleetsense.dispatch.user_algorithm import UserDispatch
from fleetsense.field import Field, Roadmap

Factory = Callable[["DispatchSettings", np.random.Generator], Algorithm]

DEFAULT, GRIDSD = "endurance", "gridsd"

ALGORITHMS: dict[str, Factory] = {
    DEFAULT: lambda settings, rng: Endurance(rng),
    "shortest": lambda settings, rng: partial(shortest, rng=rng),
    "centralsd": lambda settings, rng: settings.centralsd(rng),
    GRIDSD: lambda settings, rng: GridSD(
        settings.centralsd(rng), settings.alpha, settings.beta, rng
    ),
    "hungarian": lambda settings, rng: hungarian,
}


@dataclass(frozen=True)
class DispatchSettings(Settings):
    """The scenario's `dispatch` section."""

    algorithm: str = algorithm_setting(
        DEFAULT, "How events are shared out.", "dispatch", ALGORITHMS
    )
    objective: str = setting(
        "consumed",
        "What CentralSD evens out: the energy consumed in a round, or that remaining after it.",
        choices=OBJECTIVES,
    )
    delta: float = setting(2.0, "How fast PairMatching raises its bounds.", least=0.001, most=1e3)
    revisit: bool = setting(False, "Whether PairMatching asks robots again after each raise.")
    alpha: float = setting(0.0, "The side of GridSD's cells in metres; 0 chooses one.", most=1e8)
    beta: int = setting(
        2, "How many columns to each side GridSD searches first.", least=1, most=1e5
    )
    merge_radius: float = setting(
        1.0, "Metres within which sensors' unnamed reports are of one event.", most=1e6
    )
    merge_window: float = setting(5.0, "Seconds within which they are.", most=1e6)
    period: float = setting(
        1.0,
        "Seconds between rounds; events of one round are planned together.",
        least=0.1,
        most=3600,
    )

    patience: float = setting(
        0.0,
        "Seconds after which an event whose way is still blocked is refused; 0 for never.",
        most=MOST_SECONDS,
    )

    def centralsd(self, rng: np.random.Generator) -> CentralSD:
        return CentralSD(self.objective, self.delta, rng, self.revisit)

    def dispatcher(
        self,
        roadmap: Roadmap,
        joules_per_metre: float,
        seed: int,
        docks: ArrayLike = (),
        robots_return: bool = False,
        loader: Loader | None = None,
        driving_share: float = 1.0,
    ) -> Dispatcher:
        """`driving_share` is the part of `joules_per_metre` that a standing robot would save."""
        rng = random_stream(seed, "dispatch")
        algorithm: Algorithm
        if is_for_posts := self.algorithm == DEFAULT and robots_return:
            algorithm = Endurance(rng, Tuning.for_posts(driving_share, bool(np.size(docks))))
        elif self.algorithm in ALGORITHMS:
            algorithm = ALGORITHMS[self.algorithm](self, rng)
        else:
            own = (loader or Loader()).load("dispatch", self.algorithm)
            algorithm = UserDispatch(own, rng, DEFAULT, fallback=ALGORITHMS[DEFAULT](self, rng))
        return Dispatcher(algorithm, roadmap, joules_per_metre, docks, robots_return, is_for_posts)


def make_dispatcher(
    name: str | Callable[..., Any],
    field: Field,
    joules_per_metre: float = 8.27,
    *,
    radius: float | None = None,
    seed: int = 0,
    docks: ArrayLike = (),
    **settings: Any,
) -> Dispatcher:
    """A planner for robots of this radius. Further keywords are those of `DispatchSettings`."""
    name, loader = by_name(name)
    chosen = DispatchSettings(algorithm=name, **settings)
    return chosen.dispatcher(field.roadmap(radius), joules_per_metre, seed, docks, loader=loader)
