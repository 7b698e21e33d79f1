"""The table of deployment algorithms, and their settings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fleetsense.core.settings import Settings, setting
from fleetsense.deploy.deed import Deed
from fleetsense.deploy.deployer import Deployer, DeployOptions
from fleetsense.field.space import Space

ALGORITHMS: dict[str, Callable[[str, Space, DeployOptions, np.random.Generator], Deployer]] = {
    "deed": Deed,
}
NO_DEPLOYMENT = "none"


@dataclass(frozen=True)
class DeploySettings(Settings):
    algorithm: str = setting(
        "deed",
        "How the robots spread out; with none they stay where their last event was.",
        choices=(*ALGORITHMS, NO_DEPLOYMENT),
    )
    period: float = setting(2.0, "Seconds from one round to the next.", least=1.0, most=3600)
    iterations: int = setting(3, "Jacobi iterations in a round of DEED.", least=1, most=100)
    tolerance: float = setting(
        0.0,
        "Metres from its cell's centroid within which a robot stays; 0 scales with the cell.",
        most=1e6,
    )

    def protocol(
        self, name: str, space: Space, radio_range: float, rng: np.random.Generator
    ) -> Deployer:
        options = DeployOptions(self.period, self.iterations, self.tolerance, radio_range)
        return ALGORITHMS[self.algorithm](name, space, options, rng)
