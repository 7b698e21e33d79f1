"""Plans a group's posts, by the method that suits the ground."""

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fleetsense.core.geometry import Array, Indices, norms
from fleetsense.core.protocol import random_stream
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.learning.messages import EventDemand
from fleetsense.deploy.rounds import LEAST_TOLERANCE
from fleetsense.deploy.scout.demand_posts import DemandPosts, Spots
from fleetsense.deploy.scout.open_ground import plan_open_ground
from fleetsense.deploy.scout.rooms import Rooms
from fleetsense.deploy.scout.survey import Survey, survey
from fleetsense.deploy.scout.task import Task
from fleetsense.deploy.scout.work import Work
from fleetsense.field import Roadmap
from fleetsense.field.shapes import polygons

MOST_SURVEYED = 500
"""A table of travel distances for more robots than this would be too large."""
_PLACES_A_ROBOT, _LEAST_PLACES, _MOST_PLACES = 40, 450, 2500
_LINK_SHARE = 0.9
"""A share of the radio's range, with a margin since robots stop a little off their posts."""
_TOLERANCE_SHARE = 0.04
_CLEARANCES_APART = 5
"""Between two posts at one hot spot, so that a third robot can pass between them."""


class Planner:
    """Chooses the posts of a group, separately for each connected part of the field."""

    def __init__(self, brief: DeployContext, seed: int) -> None:
        self._brief, self._seed = brief, seed
        self._parts = polygons(brief.roadmap.space.shape)
        self._roadmaps = {0: brief.roadmap} if len(self._parts) == 1 else {}
        self._surveys: dict[int, Survey] = {}

    def plan(
        self,
        origins: Array,
        fixed: Array,
        repair: bool,
        demand: EventDemand | None = None,
        may_stay: bool = False,
    ) -> Work[tuple[Array, Array]]:
        """A post and a heading for each origin. Robots stay in the part that they are in.

        With `may_stay` the origins are posts, which only a clear gain for the demand moves.
        """
        brief, posts, headings = self._brief, origins.copy(), np.zeros(len(origins))
        homes, held, rng = self._part_of(origins), self._part_of(fixed), random_stream(self._seed)
        for part in np.unique(homes).tolist():
            here, roadmap = homes == part, self._roadmap(part)
            task = Task(
                roadmap=roadmap,
                origins=origins[here],
                fixed=fixed[held == part],
                repair=repair,
                sensor=brief.sensor,
                importance=brief.importance,
                rng=rng,
            )
            if demand is None or task.count > MOST_SURVEYED:
                work = self._plan_part(task, part)
            else:
                work = self._plan_for_demand(task, part, demand, may_stay)
            posts[here], headings[here] = yield from work
        return posts, headings

    def _plan_for_demand(
        self, task: Task, part: int, demand: EventDemand, may_stay: bool
    ) -> Work[tuple[Array, Array]]:
        brief, spots = self._brief, Spots.of(demand, task.roadmap)
        apart = _CLEARANCES_APART * task.roadmap.space.radius
        search = DemandPosts(task, (yield from self._survey(task, part)), spots, apart)
        posts, headings = yield from (search.shift() if may_stay else search.plan())
        # A post at a hot spot is of no use if no order reaches it.
        must_join = brief.settings.connected or not brief.has_static_relays
        if must_join and not self._is_connected(np.vstack([posts, task.fixed])):
            search.keep_connected(_LINK_SHARE * brief.radio_range, brief.base)
            posts, headings = yield from (search.shift() if may_stay else search.plan())
        return posts, headings

    def _plan_part(self, task: Task, part: int) -> Work[tuple[Array, Array]]:
        brief, space = self._brief, task.roadmap.space
        if task.roadmap.is_convex or task.count > MOST_SURVEYED:
            posts, headings = yield from plan_open_ground(task)
            for index in np.flatnonzero(~space.contains(posts)):
                posts[index] = space.clamp(posts[index])
            automatic = max(LEAST_TOLERANCE, _TOLERANCE_SHARE * task.spacing)
            stays = norms(posts - task.origins) < (brief.settings.tolerance or automatic)
            posts[stays] = task.origins[stays]
        else:
            rooms = Rooms(task, (yield from self._survey(task, part)))
            posts, headings = yield from rooms.plan()
        if brief.settings.connected and not self._is_connected(np.vstack([posts, task.fixed])):
            rooms = Rooms(task, (yield from self._survey(task, part)))
            rooms.keep_connected(_LINK_SHARE * brief.radio_range, brief.base)
            posts, headings = yield from rooms.plan()
        return posts, headings

    def _survey(self, task: Task, part: int) -> Work[Survey]:
        wanted = max(
            min(max(_PLACES_A_ROBOT * task.count, _LEAST_PLACES), _MOST_PLACES), 2 * task.count
        )
        if part not in self._surveys or len(self._surveys[part].places) < 0.6 * wanted:
            self._surveys[part] = yield from survey(task.roadmap, task.importance, wanted)
        return self._surveys[part]

    def _is_connected(self, posts: Array) -> bool:
        reach, base, tree = _LINK_SHARE * self._brief.radio_range, self._brief.base, KDTree(posts)
        if reach >= self._brief.roadmap.space.extent:
            return True
        groups = connected_components(tree.sparse_distance_matrix(tree, reach), directed=False)[0]
        return bool(groups == 1 and (base is None or tree.query(base)[0] <= reach))

    def _part_of(self, places: Array) -> Indices:
        if len(self._parts) == 1:
            return np.zeros(len(places), dtype=np.intp)
        nearest: Indices = shapely.STRtree(self._parts).nearest(shapely.points(places))
        return nearest

    def _roadmap(self, part: int) -> Roadmap:
        if part not in self._roadmaps:
            whole = self._brief.roadmap
            seed = np.array(self._parts[part].representative_point().coords)
            self._roadmaps[part] = Roadmap(whole.space.reachable_from(seed), whole.reach)
        return self._roadmaps[part]
