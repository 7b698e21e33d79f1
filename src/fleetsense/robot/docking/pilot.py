"""When a robot docks and undocks, and how that fits in with the queue and the traffic."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetsense.core.geometry import XY, Pose, distances_to_path, to_xy
from fleetsense.core.protocol import Message, Stage
from fleetsense.field.space import Space
from fleetsense.robot.docking.cycle import DockState as State
from fleetsense.robot.docking.manoeuvre import Manoeuvre
from fleetsense.robot.docking.messages import DockNews
from fleetsense.robot.messages import NO_DOCK, STOP, DockClaim, Intent, Urgency
from fleetsense.robot.model import Docking, RobotSettings
from fleetsense.robot.navigation.navigator import Goal, Navigator
from fleetsense.robot.navigation.path_follower import face
from fleetsense.robot.navigation.surroundings import Surroundings

NO_STATUS = "no reading on dock_status"

# Metres.
STAGING = {Docking.CREATE3: 0.5, Docking.NAV2: 0.7}
"""How far from the docked place a manoeuvre begins or ends, at most."""
_AT_THE_DOCK = 0.25
_ITS_DOCK = 1.0
_GAP = 0.05
_MAP_ERROR = 0.1

# Seconds.
_WAIT_FOR_A_POSE = 5.0
_CLAIM_LIFE = 2.0


class DockPilot:
    """Drives the last stretch to a dock, and the first from it, in the navigator's place."""

    def __init__(self, docks: Sequence[Pose], space: Space, settings: RobotSettings) -> None:
        """`docks` are the poses of a docked robot."""
        self.manoeuvre = Manoeuvre()
        self._docks, self._space = docks, space
        self._settings, self._model = settings, settings.body
        self._is_nav2 = settings.docking == Docking.NAV2
        self._back = Pose(-STAGING[Docking.NAV2 if self._is_nav2 else Docking.CREATE3], 0.0, 0.0)
        self._unlisted: list[Pose] = []
        """A dock that it has stood on, and that the scenario does not have."""
        self._target = self._occupied = NO_DOCK
        self._docked_at: Pose | None = None
        self._has_had_a_pose = self._has_steered = False
        self._asked_to_leave_at = -math.inf
        self._located_at: float | None = None

    @property
    def is_active(self) -> bool:
        """Under `auto` it waits for a sign that there is a Create 3."""
        return self._is_nav2 or self.manoeuvre.contact is not None

    @property
    def excuses_sensors(self) -> bool:
        """A docked TurtleBot 4 turns its lidar off, and its localiser falls silent with it."""
        manoeuvre = self.manoeuvre
        return manoeuvre.contact is not None and (manoeuvre.contact or manoeuvre.is_on_the_dock)

    @property
    def stop_reason(self) -> str:
        if self._settings.docking == Docking.CREATE3 and not self.is_active:
            return NO_STATUS
        return self.manoeuvre.failure if self.manoeuvre.state is State.TRAPPED else ""

    def hear(self, news: DockNews | DockClaim, now: float) -> None:
        if isinstance(news, DockNews):
            self.manoeuvre.hear(news, now)
        elif news.dock == self._occupied != NO_DOCK:
            self._asked_to_leave_at = now

    def update(self, pose: Pose | None, now: float) -> None:
        manoeuvre = self.manoeuvre
        if self._is_nav2 and pose is not None:
            # With no status to ask, the place tells.
            if not self._has_had_a_pose:
                manoeuvre.assume(self._dock_near(pose.xy, _AT_THE_DOCK) != NO_DOCK, now)
            elif self._docked_at and not manoeuvre.is_running:
                is_in_place = math.dist(pose.xy, self._docked_at.xy) < _ITS_DOCK
                manoeuvre.assume(manoeuvre.is_on_the_dock and is_in_place, now)
        manoeuvre.update(now)
        if not manoeuvre.is_on_the_dock:
            self._docked_at, self._occupied = None, NO_DOCK
        elif self._docked_at is None and pose is not None:
            self._docked_at, self._occupied = pose, self._dock_near(pose.xy, _ITS_DOCK)
            self._unlisted = [pose] if self._occupied == NO_DOCK else self._unlisted
        self._has_had_a_pose |= pose is not None
        if pose is not None or self._located_at is None or not manoeuvre.is_on_the_dock:
            self._located_at = now

    def is_at_a_dock(self, pose: Pose | None) -> bool:
        if self.manoeuvre.state is not State.DOCKING or pose is None:
            return self.manoeuvre.is_on_the_dock
        return self._dock_near(pose.xy, _AT_THE_DOCK) != NO_DOCK

    def approach(self, goal: Goal | None) -> Goal | None:
        """Moves a goal on a dock to the place in front of it: only the server may drive there."""
        if goal is None or not self.is_active or self._rests_at(goal):
            return goal
        for dock in (*self._docks, *self._unlisted):
            if math.dist(goal.position, dock.xy) < _AT_THE_DOCK:
                staging = self._space.clamp(np.array(self._behind(dock)))
                return replace(goal, position=to_xy(staging))
        return goal

    def stage(self, journey: Stage) -> Stage:
        """Reaching the place in front of the dock is not yet docking."""
        is_bound = self.is_active and self._target not in (NO_DOCK, self._occupied)
        return Stage.UNDERWAY if is_bound and journey is Stage.DONE else journey

    def steer(
        self, dock: int, pose: Pose, navigator: Navigator, surroundings: Surroundings, now: float
    ) -> list[Message] | None:
        """None leaves the driving to the navigator, whose stage it otherwise keeps true.

        `dock` is the one at which it is the robot's turn, if any.
        """
        if dock != self._target:
            self._target = dock
            if dock != NO_DOCK:
                self.manoeuvre.forget_failures()
        if not self.is_active:
            return None
        if self.manoeuvre.is_on_the_dock:
            commands: list[Message] | None = self._on_the_dock(pose, navigator, surroundings, now)
        elif dock == NO_DOCK:
            commands = self._called_off(now)
        else:
            commands = self._to_the_dock(pose, navigator, surroundings, now)
        if commands is not None:
            navigator.halt(now)
        is_free = self.manoeuvre.state is State.FREE
        if is_free and self._has_steered and navigator.stage is not Stage.BLOCKED:
            # A manoeuvre has moved the robot, so its journey begins afresh.
            navigator.go(navigator.goal, now)
        self._has_steered = not is_free
        return commands

    def without_a_pose(self, energy: float, may_move: bool, now: float) -> list[Message]:
        """AMCL gives no pose before a scan, so a robot that starts on its dock must leave it."""
        has_waited = self._located_at is not None and now - self._located_at > _WAIT_FOR_A_POSE
        share = energy / self._settings.full_energy
        is_charged = share > self._settings.recharge_below or self.manoeuvre.is_running
        if may_move and has_waited and is_charged and self.excuses_sensors:
            return self.manoeuvre.undock(True, now)
        return self.stand(now)

    def stand(self, now: float) -> list[Message]:
        return [*self.manoeuvre.withdraw(now), STOP]

    def intent(self, intent: Intent, pose: Pose) -> Intent:
        """A docked robot cannot make way, and one about to leave asks for the room behind it."""
        state = self.manoeuvre.state
        if state in (State.LEAVING, State.UNDOCKING):
            way = pose.xy, self._way_out(pose)
        elif state in (State.LINING_UP, State.DOCKING):
            way = pose.xy, self._docks[self._target].xy
        else:
            return replace(intent, immobile=intent.immobile or self.manoeuvre.is_on_the_dock)
        return replace(intent, path=way, urgency=Urgency.EVENT, asking=True)

    def claim(self, own: DockClaim) -> DockClaim | None:
        """The dock stays taken until the robot is off it."""
        is_leaving = self.manoeuvre.state in (State.LEAVING, State.UNDOCKING)
        if not is_leaving or self._occupied == NO_DOCK:
            return None
        return replace(own, dock=self._occupied, has_turn=True, charging=True, seconds=0.0)

    def _on_the_dock(
        self, pose: Pose, navigator: Navigator, surroundings: Surroundings, now: float
    ) -> list[Message]:
        manoeuvre, goal = self.manoeuvre, navigator.goal
        if self._target == self._occupied != NO_DOCK and not manoeuvre.is_running:
            navigator.stage = Stage.DONE
            return self.stand(now)
        if goal is not None and manoeuvre.state is State.DOCKED:
            navigator.stage = Stage.DONE if self._rests_at(goal) else Stage.UNDERWAY
        is_wanted = navigator.stage is Stage.UNDERWAY or now - self._asked_to_leave_at < _CLAIM_LIFE
        if manoeuvre.state is State.DOCKED and not is_wanted:
            return self.stand(now)
        is_clear = self._is_free_of_robots(pose, self._way_out(pose), surroundings)
        return manoeuvre.undock(is_clear, now)

    def _rests_at(self, goal: Goal) -> bool:
        """A docked robot may keep its post. For an event it leaves, to see where it is."""
        here = self._docked_at
        is_here = here is not None and math.dist(goal.position, here.xy) < _AT_THE_DOCK
        return is_here and goal.urgency is Urgency.POST

    def _called_off(self, now: float) -> list[Message] | None:
        cancellation = self.manoeuvre.withdraw(now)
        return [*cancellation, STOP] if cancellation else None

    def _to_the_dock(
        self, pose: Pose, navigator: Navigator, surroundings: Surroundings, now: float
    ) -> list[Message] | None:
        manoeuvre, dock = self.manoeuvre, self._docks[self._target]
        if manoeuvre.state is State.FREE:
            if commands := self._called_off(now):
                return commands
            if manoeuvre.gives_up_docking():
                navigator.give_up(now)
                return [STOP]
            if self._has_steered or navigator.stage is not Stage.DONE:
                return None
            manoeuvre.line_up(now)
        navigator.stage = Stage.UNDERWAY
        if manoeuvre.state is State.LINING_UP:
            heading = math.atan2(dock.y - pose.y, dock.x - pose.x)
            if (turn := face(heading, pose, self._model)) != STOP:
                manoeuvre.line_up(now)
                return [turn]
        surroundings.update(pose.xy, now)
        is_clear = self._is_free_of_robots(pose, dock.xy, surroundings)
        return manoeuvre.dock(dock, is_clear and self._sees_a_way(pose, dock, surroundings), now)

    def _behind(self, pose: Pose) -> XY:
        return pose.compose(self._back).xy

    def _way_out(self, pose: Pose) -> XY:
        return self._behind(self._docked_at or pose)

    def _dock_near(self, position: XY, within: float) -> int:
        gaps = [math.dist(position, dock.xy) for dock in self._docks]
        return int(np.argmin(gaps)) if min(gaps, default=math.inf) < within else NO_DOCK

    def _is_free_of_robots(self, pose: Pose, end: XY, surroundings: Surroundings) -> bool:
        gaps = distances_to_path(surroundings.robot_places(), np.array([pose.xy, end]))
        return not (gaps < self._model.radius + surroundings.robot_radii() + _GAP).any()

    def _sees_a_way(self, pose: Pose, dock: Pose, surroundings: Surroundings) -> bool:
        """Echoes beyond the middle of the docked place are the dock and its wall."""
        echoes = surroundings.echoes
        echoes = echoes[~self._space.near_walls(echoes, _MAP_ERROR)]
        before = echoes[(echoes - dock.xy) @ (math.cos(dock.yaw), math.sin(dock.yaw)) < 0]
        gaps = distances_to_path(before, np.array([pose.xy, dock.xy]))
        return not (gaps < self._model.radius).any()
