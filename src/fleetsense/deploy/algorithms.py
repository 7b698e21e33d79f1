"""The table of deployment algorithms."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from fleetsense.core.loader import Loader
from fleetsense.deploy.crmc import Crmc
from fleetsense.deploy.deed import Deed
from fleetsense.deploy.deployer import DeployContext, Deployer
from fleetsense.deploy.lloyd import Lloyd
from fleetsense.deploy.patrol.protocol import Patrol
from fleetsense.deploy.scout.protocol import Scout
from fleetsense.deploy.srmc import Srmc
from fleetsense.deploy.survey.protocol import Survey
from fleetsense.deploy.user_algorithm import UserDeployer

ALGORITHMS: dict[str, Callable[[str, DeployContext, int], Deployer]] = {
    "scout": Scout,
    "deed": Deed,
    "lloyd": Lloyd,
    "lloyd-alpha": partial(Lloyd, shortened=True),
    "crmc": Crmc,
    "srmc": Srmc,
    "srmc-minimax": partial(Srmc, minimax=True),
    "survey": Survey,
    "patrol": Patrol,
}


def make_deployer(
    name: str, context: DeployContext, seed: int, loader: Loader | None = None
) -> Deployer:
    algorithm = context.settings.algorithm
    if ALGORITHMS.get(algorithm) not in (Scout, Patrol):
        context = replace(context, roadmap=context.roadmap_of(name))
    if algorithm in ALGORITHMS:
        return ALGORITHMS[algorithm](name, context, seed)
    return UserDeployer((loader or Loader()).load("deploy", algorithm), name, context, seed)
