"""What a group's leader knows, and when it plans: to look for others, to deploy, or to repair."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fleetsense.core.compiled import SMALL_JOB
from fleetsense.core.geometry import Array, to_xy
from fleetsense.core.protocol import Serial
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.scout.demand_watch import DemandWatch
from fleetsense.deploy.scout.messages import Assignment, FleetPlan, Standing
from fleetsense.deploy.scout.scouting import Scouting
from fleetsense.deploy.scout.sizes import SizedPlanner
from fleetsense.deploy.scout.work import Work

# Rounds.
_CALM = 3.5
"""After this long with no news, the leader assumes that it has heard every robot."""
_SILENCE = 7.5
_SCOUTING_PATIENCE = 60

_SLICE = SMALL_JOB / 4


class Leader:
    """The leader's side of scout: it collects the group's reports, and plans for all."""

    def __init__(self, brief: DeployContext, plan: FleetPlan, seed: int, now: float) -> None:
        """`plan` is the last one that this robot followed."""
        self.plan = plan
        self.is_content = False
        self.demand = DemandWatch(brief.settings.period)
        self._brief, self._period = brief, brief.settings.period
        self._planner, self._scouting = SizedPlanner(brief, seed), Scouting(brief)
        self._heard: dict[str, tuple[Standing, float]] = {}
        self._since = self._news_at = self._planned_at = now
        self._serial = Serial()
        self._work: Work[FleetPlan] | None = None

    @property
    def is_thinking(self) -> bool:
        return self._work is not None

    def hear(self, standing: Standing, now: float) -> None:
        known = self._heard.get(standing.robot)
        if standing.robot not in self._brief.ranks or (
            known and known[0].sequence >= standing.sequence
        ):
            return
        if known is None:
            self._news_at, self.is_content = now, False
        self._heard[standing.robot] = standing, now

    def follow_roster(self) -> None:
        """A robot that has left is not waited for."""
        ranks = self._brief.ranks
        self._heard = {name: heard for name, heard in self._heard.items() if name in ranks}

    def review(self, now: float) -> None:
        """Once a round: starts planning if the plan no longer fits the group."""
        if self.is_thinking:
            return
        live = {
            name: s for name, (s, at) in self._heard.items() if now - at < _SILENCE * self._period
        }
        present = {name: standing for name, standing in live.items() if not standing.away}
        unheard = self._presumed_at_their_posts(live, now)
        wanted = present.keys() | unheard.keys()
        self.is_content = not present or (self.plan.final and wanted == self.plan.by_robot.keys())
        whole = len(live) == len(self._brief.ranks)
        if self.is_content and present and self.demand.has_news(len(wanted), now):
            self._work = self._follow_demand(list(unheard.values()), now)
        if self.is_content or not (whole or now - self._news_at >= _CALM * self._period):
            return
        members = sorted(present.values(), key=lambda standing: self._brief.ranks[standing.robot])
        if whole or self.plan.final or any(member.deployed for member in members):
            self._work = self._deploy(members, list(unheard.values()), now)
        elif self._scouts_are_back(members, now):
            self._work = self._look_for_others(members, now)

    def think(self, now: float) -> bool:
        """Does one slice of the planning. Returns whether the new plan is ready."""
        budget = _SLICE if self._brief.thinking_takes_time else math.inf
        try:
            while self._work is not None and budget > 0:
                budget -= next(self._work)
        except StopIteration as finished:
            self.plan, self._work, self._planned_at = finished.value, None, now
            return True
        return False

    def _presumed_at_their_posts(
        self, live: dict[str, Standing], now: float
    ) -> dict[str, Assignment]:
        """Silent robots that keep their posts, because they may only be out of radio range."""
        silent = [post for post in self.plan.posts if post.robot not in live]
        silent = [post for post in silent if post.robot in self._brief.ranks]
        if not silent or not self.plan.final:
            return {}
        listeners = KDTree([standing.position for standing in live.values()])
        gaps = listeners.query([post.position for post in silent])[0]
        unlimited = self._brief.radio_range >= self._brief.roadmap.space.extent
        presumed = {}
        for post, gap in zip(silent, gaps, strict=True):
            last, heard_at = self._heard.get(post.robot, (None, self._since))
            patience = _SILENCE * self._period
            at_its_post = last is not None and last.at_rest and not last.on_errand
            if not (unlimited or at_its_post):
                # It may be driving through a gap in the radio's cover.
                patience += self._brief.settings.absence
            if gap > 0.95 * self._brief.radio_range or now - heard_at < patience:
                presumed[post.robot] = post
        return presumed

    def _scouts_are_back(self, members: list[Standing], now: float) -> bool:
        if not self.plan.posts or now - self._planned_at > _SCOUTING_PATIENCE * self._period:
            return True
        sent = [member for member in members if member.robot in self.plan.by_robot]
        if not all(member.at_rest and member.plan_number == self.plan.number for member in sent):
            # The scouts' reports from where they stopped need time to arrive.
            self._news_at = max(self._news_at, now - self._period)
            return False
        return now - self._planned_at >= _CALM * self._period

    def _look_for_others(self, members: list[Standing], now: float) -> Work[FleetPlan]:
        places = yield from self._scouting.next_places(_positions(members))
        if places is None:
            return (yield from self._deploy(members, [], now))
        places = self._planner.within_reach(_names(members), _positions(members), places)
        return self._as_plan(members, places, np.zeros(len(places)), [], False, now)

    def _deploy(
        self, members: list[Standing], fixed: list[Assignment], now: float
    ) -> Work[FleetPlan]:
        repair = sum(member.deployed and member.at_rest for member in members) > len(members) / 2
        held = np.reshape([post.position for post in fixed], (-1, 2))
        places, headings = yield from self._planner.plan(
            _names(members), _positions(members), held, repair, self.demand.use(now)
        )
        return self._as_plan(members, places, headings, fixed, True, now)

    def _follow_demand(self, fixed: list[Assignment], now: float) -> Work[FleetPlan]:
        """Plans from the posts, since a robot that is elsewhere will come back to its own."""
        posts = [post for post in self.plan.posts if post not in fixed]
        members = [replace(self._heard[post.robot][0], position=post.position) for post in posts]
        held, demand = np.reshape([post.position for post in fixed], (-1, 2)), self.demand.use(now)
        places, headings = yield from self._planner.plan(
            _names(members), _positions(members), held, demand is not None, demand, may_stay=True
        )
        if np.array_equal(places, _positions(members)):
            return self.plan
        return self._as_plan(members, places, headings, fixed, True, now)

    def _as_plan(
        self,
        members: list[Standing],
        places: Array,
        headings: Array,
        fixed: list[Assignment],
        final: bool,
        now: float,
    ) -> FleetPlan:
        posts = [
            Assignment(member.robot, to_xy(place), float(heading))
            for member, place, heading in zip(members, places, headings, strict=True)
        ]
        return FleetPlan(self._serial.next(now), final, (*posts, *fixed))


def _names(members: list[Standing]) -> list[str]:
    return [member.robot for member in members]


def _positions(members: list[Standing]) -> Array:
    return np.array([member.position for member in members])
