"""The settings of deployment."""

from dataclasses import dataclass, replace

from fleetsense.core.settings import SettingError, Settings, algorithm_setting, setting
from fleetsense.deploy.sensing import FALLOFFS, Ellipse

NO_DEPLOYMENT = "none"
BY_CELLS = ("crmc", "srmc", "srmc-minimax")
"""The algorithms of Li 2016."""
SCOUT, SURVEY, PATROL = "scout", "survey", "patrol"
ROVING = (SURVEY, PATROL)
"""The algorithms under which robots never come to rest."""
NAMES = (SCOUT, "deed", "lloyd", "lloyd-alpha", *BY_CELLS, *ROVING)


@dataclass(frozen=True)
class DeploySettings(Settings):
    """The scenario's `deploy` section."""

    algorithm: str = algorithm_setting(
        SCOUT,
        "How the robots spread out; with none they stay where their last event was.",
        subject="deploy",
        choices=(*NAMES, NO_DEPLOYMENT),
    )
    period: float = setting(2.0, "Seconds from one round to the next.", least=1.0, most=3600)
    iterations: int = setting(3, "Jacobi iterations in a round of DEED.", least=1, most=100)
    tolerance: float = setting(
        0.0, "Metres from its goal within which a robot stays; 0 scales with the cell.", most=1e6
    )
    alpha: float = setting(0.8, "The share of its step that Lloyd-alpha takes.", least=0.01, most=1)
    absence: float = setting(
        120.0, "Seconds that a robot may be away before others take its ground.", most=1e8
    )
    connected: bool = setting(
        False, "Whether scout keeps the posts in radio range of each other and the base."
    )
    ranges_only: bool = setting(
        False, "Whether CRMC and SRMC locate neighbours by range alone; in the simulator only."
    )
    reach_ahead: float = setting(
        0.0, "Metres that a directional sensor reaches along its heading; 0 if round.", most=1e6
    )
    reach_aside: float = setting(0.0, "Metres that it reaches to each side.", most=1e6)
    falloff: str = setting("gaussian", "How its sensitivity falls with distance.", choices=FALLOFFS)

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.reach_ahead) != bool(self.reach_aside):
            given = "reach_ahead" if self.reach_ahead else "reach_aside"
            raise SettingError(given, "give both reach_ahead and reach_aside, or neither")
        if self.connected and self.algorithm != SCOUT:
            raise SettingError("connected", "works with scout alone; change the algorithm")
        if self.ranges_only and self.algorithm not in BY_CELLS:
            raise SettingError("ranges_only", f"works only with {', '.join(BY_CELLS)}")

    def sensor(self, area: float, count: int) -> Ellipse:
        shape = Ellipse.sharing(area, max(1, count))
        if self.reach_ahead:
            shape = Ellipse(1 / self.reach_ahead, 1 / self.reach_aside)
        return replace(shape, sensitivity=FALLOFFS[self.falloff])
