"""Posts for robots of several sizes: each gets one that it can reach, and has room at."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetsense.core.geometry import Array, Mask
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.learning.messages import EventDemand
from fleetsense.deploy.scout.layouts import cheapest_pairing
from fleetsense.deploy.scout.planner import Planner
from fleetsense.deploy.scout.work import Work
from fleetsense.field import Roadmap

_NO_WAY = 1e9
_NEAR_ENOUGH = 1.5
"""Times the difference in clearance: how much farther out of a corner a larger robot stands."""


class SizedPlanner:
    """Plans as if all robots were the narrowest, and then gives out the posts by who fits.

    A robot that is left with a post behind a narrow door gets a new one, on its own ground.
    """

    def __init__(self, brief: DeployContext, seed: int) -> None:
        self._brief, self._seed = brief, seed
        self._planners = {brief.roadmap: Planner(brief, seed)}

    def plan(
        self,
        robots: Sequence[str],
        origins: Array,
        fixed: Array,
        repair: bool,
        demand: EventDemand | None = None,
        may_stay: bool = False,
    ) -> Work[tuple[Array, Array]]:
        """As `Planner.plan`."""
        planner = self._planners[self._brief.roadmap]
        posts, headings = yield from planner.plan(origins, fixed, repair, demand, may_stay)
        sizes = self._sizes(robots)
        if sizes.keys() <= {self._brief.roadmap}:
            return posts, headings
        costs = np.empty((len(origins), len(posts)))
        for roadmap, own in sizes.items():
            costs[own] = self._metres(roadmap, origins[own], posts)
            yield 100 * costs[own].size
        if (costs.diagonal() >= _NO_WAY).any():
            order = cheapest_pairing(costs)
            posts, headings, costs = posts[order], headings[order], costs[:, order]
        left = costs.diagonal() >= _NO_WAY
        for roadmap, own in sizes.items():
            posts[own & ~left] = roadmap.enter(posts[own & ~left])[0]
        for roadmap, own in sizes.items():
            if (again := own & left).any():
                held = np.vstack([fixed, posts[~left]])
                held = held[np.isfinite(roadmap.enter(held)[1])]
                work = self._planner(roadmap).plan(origins[again], held, repair, demand, may_stay)
                posts[again], headings[again] = yield from work
                left &= ~again
        return posts, headings

    def within_reach(self, robots: Sequence[str], origins: Array, places: Array) -> Array:
        """The places, but a robot that cannot get to its own stays at its origin."""
        places = places.copy()
        for roadmap, own in self._sizes(robots).items():
            if roadmap is not self._brief.roadmap:
                fits = self._metres(roadmap, origins[own], places[own]).diagonal() < _NO_WAY
                places[own] = np.where(fits[:, None], roadmap.enter(places[own])[0], origins[own])
        return places

    def _sizes(self, robots: Sequence[str]) -> dict[Roadmap, Mask]:
        """The robots on each roadmap, the widest first."""
        roadmaps = [self._brief.roadmap_of(robot) for robot in robots]
        sizes = sorted(dict.fromkeys(roadmaps), key=lambda roadmap: -roadmap.space.radius)
        return {size: np.array([roadmap is size for roadmap in roadmaps]) for size in sizes}

    def _metres(self, roadmap: Roadmap, origins: Array, posts: Array) -> Array:
        wider = max(0.0, roadmap.space.radius - self._brief.roadmap.space.radius)
        metres = np.minimum(roadmap.distances(origins, posts), _NO_WAY)
        metres[:, roadmap.enter(posts)[1] > _NEAR_ENOUGH * wider + 0.05] = _NO_WAY
        return metres

    def _planner(self, roadmap: Roadmap) -> Planner:
        if roadmap not in self._planners:
            self._planners[roadmap] = Planner(replace(self._brief, roadmap=roadmap), self._seed)
        return self._planners[roadmap]
