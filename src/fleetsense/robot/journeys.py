"""Turns what a robot is doing into a journey, and the journey into commands."""

from dataclasses import replace
from functools import lru_cache

from fleetsense.building.knowledge import Building
from fleetsense.building.zones import Zones
from fleetsense.core.backoff import RetryTimer
from fleetsense.core.geometry import XY, Pose
from fleetsense.core.protocol import Message, Stage
from fleetsense.core.state import Activity
from fleetsense.deploy.messages import Post
from fleetsense.dispatch.messages import Order
from fleetsense.robot.docking.pilot import DockPilot
from fleetsense.robot.energy.recharge import Recharger
from fleetsense.robot.event_task import EventTask
from fleetsense.robot.messages import (
    NO_DOCK,
    STOP,
    Urgency,
    Velocity,
)
from fleetsense.robot.model import Model
from fleetsense.robot.navigation.nav2_pilot import Nav2Pilot
from fleetsense.robot.navigation.navigator import Goal, Navigator
from fleetsense.robot.navigation.path_follower import face
from fleetsense.robot.navigation.surroundings import Surroundings
from fleetsense.robot.navigation.zone_keeper import ZoneKeeper
from fleetsense.robot.pose.estimator import PoseEstimator
from fleetsense.robot.safety.scan_filter import ScanFilter

_POST_REACH = 1.5
_SECONDS_TO_RETRY_A_PLACE = 40.0
"""Longer than the built-in deployers take to think again about a blocked post."""

_Journey = Order | Post | Goal | None


class Journeys:
    """Drives a robot to its dock, event or post: by itself, by Nav2 or by a docking action."""

    def __init__(
        self,
        name: str,
        zones: Zones,
        model: Model,
        *,
        task: EventTask,
        recharger: Recharger,
        scans: ScanFilter,
        estimator: PoseEstimator,
        pilot: Nav2Pilot | None,
        docker: DockPilot | None,
    ) -> None:
        self._roadmap = zones.roadmap
        self.surroundings = Surroundings(self._roadmap.space, model)
        self.navigator = Navigator(name, self._roadmap, model, self.surroundings)
        self.building = Building(name, self._roadmap)
        self.docker = docker
        self.post: Post | None = None
        self.post_stage = Stage.IDLE
        self.is_barred_from_its_dock = False
        self._keeper = ZoneKeeper(zones, self.building, model)
        self._retry = RetryTimer(_SECONDS_TO_RETRY_A_PLACE)
        self._journey: _Journey = None
        self._model, self._task, self._recharger = model, task, recharger
        self._scans, self._estimator, self._pilot = scans, estimator, pilot

    def take_post(self, post: Post) -> None:
        self.post, self.post_stage = post, Stage.UNDERWAY

    def drop_post(self) -> None:
        self.post, self.post_stage = None, Stage.IDLE

    def start_again(self) -> None:
        """Whatever the robot had reached, it has not."""
        self._journey = None

    def stand(self, now: float) -> list[Message]:
        return self._without_nav2(self.docker.stand(now) if self.docker else [STOP])

    def drive(self, activity: Activity, pose: Pose, now: float) -> list[Message]:
        way_out = self._keeper.way_out(pose.xy, self.navigator.stage, now)
        if self._keeper.roadmap is not self._roadmap:
            self._roadmap = self._keeper.roadmap
            self.navigator.use(self._roadmap, now)
            self._recharger.use(self.building.permitted)
        journey, goal = (way_out, way_out) if way_out else self._journey_for(activity, now)
        goal = self.docker.approach(goal) if self.docker else goal
        is_new = journey is not self._journey and journey != self._journey
        if is_new:
            self._retry.reset()
        is_blocked = self.navigator.stage is Stage.BLOCKED
        if is_new or (is_blocked and self._retry.is_due(now)):
            self._journey = journey
            self.navigator.go(goal, now)
            if self._pilot is not None:
                self._pilot.new_journey()
        # The same journey can become less urgent, as when a stay begins.
        self.navigator.goal = goal
        if self._pilot and self._pilot.has_given_up and self.navigator.stage is Stage.UNDERWAY:
            self.navigator.give_up(now)
            self._pilot.new_journey()
        docking = self._steer_at_a_dock(pose, self._recharger.has_turn and not way_out, now)
        velocity = self.navigator.steer(pose, now) if docking is None else STOP
        if self.navigator.driving and (instead := self._scans.before_driving(pose, now)):
            self.navigator.halt(now)
            return self._without_nav2([instead])
        if velocity.linear > 0 and (limit := self._keeper.speed_limit(pose.xy)) < velocity.linear:
            velocity = replace(velocity, linear=limit)
        # Reaching the edge of a closure is no arrival at an event or a dock.
        is_leaving = way_out and self.navigator.stage is Stage.DONE
        stage = Stage.UNDERWAY if is_leaving else self.navigator.stage
        if activity is Activity.RECHARGE:
            self._recharger.update(self.docker.stage(stage) if self.docker else stage, now)
            has_no_way = self.navigator.has_no_way and docking is None
            self.is_barred_from_its_dock = self._recharger.active and has_no_way
        elif activity is Activity.EVENT:
            self._task.update(stage, now)
        elif isinstance(journey, Post):
            is_closed = stage is Stage.DONE and self._keeper.stand_in_for(journey.position)
            self.post_stage = Stage.BLOCKED if is_closed else stage
            if journey.turn and self.post_stage is Stage.DONE and not self.navigator.driving:
                velocity = face(journey.heading, pose, self._model)
        if docking is not None:
            return self._without_nav2(docking)
        return (
            self._share_with_nav2(self._pilot, velocity, pose, now) if self._pilot else [velocity]
        )

    def _steer_at_a_dock(self, pose: Pose, has_turn: bool, now: float) -> list[Message] | None:
        if self.docker is None:
            return None
        dock = self._recharger.dock if has_turn else NO_DOCK
        return self.docker.steer(dock, pose, self.navigator, self.surroundings, now)

    def _share_with_nav2(
        self, pilot: Nav2Pilot, own: Velocity, pose: Pose, now: float
    ) -> list[Message]:
        is_free = self._keeper.lets_nav2_drive(pose, self.navigator.destination, pilot.is_driving)
        is_clear = (
            is_free
            and self.surroundings.is_clear(pose, now)
            and self._estimator.localiser_can_steer
        )
        goals = pilot.steer(pose, self.navigator.destination, is_clear, now)
        if pilot.has_the_wheel:
            self.navigator.coast(now)
        if pilot.is_driving:
            return goals
        return [*goals, STOP if pilot.has_the_wheel or pilot.has_given_up else own]

    def _journey_for(self, activity: Activity, now: float) -> tuple[_Journey, Goal | None]:
        """What the robot drives for, which tells one journey from the next, and the goal."""
        if activity is Activity.RECHARGE:
            goal = self._recharger.goal()
            return goal and _as_at_a_post(goal.position, goal.reach), goal
        if activity is Activity.EVENT:
            return self._task.order, self._task.goal()
        if self.post is not None:
            place = self._keeper.stand_in_for(self.post.position) or self.post.position
            return self.post, _as_at_a_post(place, _POST_REACH)
        way_back = self._task.way_back(now) or self._recharger.way_back()
        return way_back, way_back

    def _without_nav2(self, commands: list[Message]) -> list[Message]:
        return [*(self._pilot.withdraw() if self._pilot else ()), *commands]


@lru_cache(maxsize=1024)
def _as_at_a_post(place: XY, reach: float) -> Goal:
    """Cached, as a robot that stands asks for the same goal at every step."""
    return Goal(place, reach, Urgency.POST)
