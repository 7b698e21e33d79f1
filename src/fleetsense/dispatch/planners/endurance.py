"""`endurance`: spares tired robots, and leaves charged ones where the next events will come.

Every length is a multiple of the robots' spacing, so the same constants suit a room and a field.
"""

import math
from dataclasses import dataclass

import numpy as np

from fleetsense.dispatch.demand import Demand
from fleetsense.dispatch.planners.route_kernel import Objective
from fleetsense.dispatch.planners.route_search import LEAST_ENERGY, Effort, search_routes
from fleetsense.dispatch.planning import Round, Routes

_LEAST_CELLS = 24
_CELLS_A_ROBOT = 4
_MOST_DENSE_CELLS = 600
"""With more cells than this, a robot counts only for the cells near it."""
_NEAR_CELLS = 12


@dataclass(frozen=True)
class Tuning:
    """The weights of `endurance`'s objective."""

    thrift: float = 0.65
    cushion: float = 0.2
    """In spacings: added to a robot's energy, so that an empty one's joules have a finite price."""
    haste: float = 0.05
    """The extra cost of each metre driven before an event is reached."""
    foresight: float = 5.8
    """How many future events, for each robot, the robots' places are taken to matter for."""
    fading: float = 0.35
    """How foresight falls with the fleet's energy."""
    blur: float = 0.75
    """In spacings: how far a robot's presence counts."""
    vigour: float = 2.0
    """A robot's presence grows with this power of its energy."""
    prior: float = 0.9
    """The events that each cell is taken to have seen at the start."""

    @classmethod
    def for_posts(cls, driving_share: float, has_docks: bool) -> "Tuning":
        """Sparing a tired robot sends another farther, and back again.

        That pays only as far as driving is what drains a battery, and not where it can be refilled.
        """
        return cls(thrift=0.0 if has_docks else cls.thrift * driving_share)


class Endurance:
    """The planner that routes for the fleet's lifetime, and not for this round alone."""

    def __init__(self, rng: np.random.Generator, tuning: Tuning | None = None) -> None:
        self._rng = rng
        self._tuning = tuning or Tuning()
        self._fullest = 0.0

    def __call__(self, problem: Round) -> Routes:
        tuning, robots, events = self._tuning, len(problem.energy), len(problem.event_xy)
        spacing = math.sqrt(problem.roadmap.space.shape.area / robots)
        cushion = tuning.cushion * spacing * problem.joules_per_metre
        mean_energy = max(float(problem.energy.mean()), 1e-3 * cushion)
        self._fullest = max(self._fullest, mean_energy)
        objective = LEAST_ENERGY._replace(
            thrift=tuning.thrift, cushion=cushion, mean_energy=mean_energy, haste=tuning.haste
        )
        if problem.demand is not None:
            objective = self._with_foresight(objective, problem, problem.demand, spacing)
        effort = Effort(steps=min(2 * events, 200 + events // 2), most_removed=4, neighbours=12)
        return search_routes(problem, objective, effort, self._rng)

    def _with_foresight(
        self, objective: Objective, problem: Round, demand: Demand, spacing: float
    ) -> Objective:
        tuning, robots = self._tuning, len(problem.energy)
        wanted = min(max(_LEAST_CELLS, _CELLS_A_ROBOT * robots), max(_MOST_DENSE_CELLS, robots))
        cells, seen = demand.cells(wanted)
        places = np.vstack([problem.robot_xy, problem.event_xy])
        cell_of = objective.cell_of
        if wanted >= _MOST_DENSE_CELLS and problem.roadmap.is_convex and cells.n > _NEAR_CELLS:
            distances, cell_of = cells.query(places, k=_NEAR_CELLS)
        else:
            distances = problem.roadmap.distances(places, cells.data)
        pull = 1 / np.square(np.square(distances / spacing) + tuning.blur**2)
        horizon = tuning.foresight * robots
        horizon *= (objective.mean_energy / self._fullest) ** tuning.fading
        shares = (seen + tuning.prior) / (seen + tuning.prior).sum()
        weight = horizon * spacing * problem.joules_per_metre * shares
        if not pull.any():
            return objective
        return objective._replace(
            vigour=tuning.vigour, cell_weight=weight, cell_of=cell_of, pull=pull
        )
