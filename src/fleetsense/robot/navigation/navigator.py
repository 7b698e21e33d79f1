"""Takes a robot to a goal through a fleet that has no traffic controller.

1. Go round other robots where that is a short detour.
2. Otherwise ask for the way. A robot of lower rank that stands on it leaves for a refuge, and
   stays there until the asker has passed.
3. On its way to the refuge it outranks the asker by one step, so it can ask others in turn,
   and from a dead end even the asker itself.
4. What cannot be asked (a dead robot, a box, a person) is planned round. With no way left, the
   robot goes to look at what it is not sure of, waits there, and then calls the goal blocked.
"""

import math
from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import (
    XY,
    Array,
    Pose,
    distances_to_path,
    path_length,
    points_along,
    to_xy,
)
from fleetsense.core.protocol import TIME_SLACK, Stage
from fleetsense.field import Roadmap
from fleetsense.robot.messages import STOP, Intent, Rank, Urgency, Velocity
from fleetsense.robot.model import Model
from fleetsense.robot.navigation.path_follower import follow, remainder
from fleetsense.robot.navigation.path_planner import PathPlanner, obstructs
from fleetsense.robot.navigation.surroundings import Surroundings

_THINK_PERIOD = 0.4
_ARRIVED = 0.05
_OFF_PATH = 0.12
_CRAWL = 0.02
_STAND_OFF = 0.3
"""The room that a robot leaves for another that it has asked to make way."""
_MOST_DEPTH = 24
_NEXT_METRES = np.linspace(0.0, 3.0, 16)

# Seconds.
_STALLED_AFTER = 2.0
_RETRY_AFTER = 3.0
_PUZZLED_AFTER = 8.0
_NO_WAY_PATIENCE = 10.0
_PERSON_PATIENCE = 30.0
"""What bars the way may be somebody who will walk on."""
_MAKING_WAY_PATIENCE = 30.0
_HOLDING_PATIENCE = 90.0
_TRAFFIC_PATIENCE = 180.0


@dataclass(frozen=True)
class Goal:
    """A place to drive to, and the robot's right of way on the way there."""

    position: XY
    reach: float
    """How near is near enough, if the place itself is blocked."""
    urgency: Urgency


@dataclass
class _MakingWay:
    """A detour to a refuge, to let another robot pass."""

    refuge: Goal
    rank: Rank
    was_at_rest: bool
    holding_since: float | None = None


class Navigator:
    """Plans and follows one robot's path, and negotiates the right of way."""

    def __init__(
        self, name: str, roadmap: Roadmap, model: Model, surroundings: Surroundings
    ) -> None:
        self.goal: Goal | None = None
        self.stage = Stage.IDLE
        self._name = name
        self._model = model
        self._bodies = surroundings.bodies
        self._planner = PathPlanner(roadmap, self._bodies)
        self._surroundings = surroundings
        self._path: Array | None = None
        self._blockers: list[tuple[float, ...]] = []
        """The discs of the robots that it has asked to make way."""
        self._making_way: _MakingWay | None = None
        self._speed = 0.0
        self._next_thought = self._next_refuge_search = 0.0
        self._moved_at = self._had_way_at = self._advanced_at = 0.0
        self._least_left = math.inf
        self._known_obstacles = 0
        self._goes_to_look = False
        """Whether its only way leads through something that may have gone."""

    def go(self, goal: Goal | None, now: float) -> None:
        self.goal = goal
        self.stage = Stage.IDLE if goal is None else Stage.UNDERWAY
        self._surroundings.forget_sightings()
        self._had_way_at = self._advanced_at = now
        self._least_left = math.inf
        if self._making_way is None:
            self._drop_path(now)

    def use(self, roadmap: Roadmap, now: float) -> None:
        """Plans on another roadmap from now on, as when an area is closed."""
        self._planner, self._making_way = PathPlanner(roadmap, self._bodies), None
        self.go(self.goal, now)

    def halt(self, now: float) -> None:
        """Stands still for a reason of the caller's, which must not count as being blocked."""
        self._making_way, self._speed = None, 0.0
        self._had_way_at = self._advanced_at = now
        self._drop_path(now)

    def coast(self, now: float) -> None:
        """Tells the navigator that Nav2 is driving, so that the robot does not count as stalled."""
        self._speed, self._moved_at = self._model.max_speed, now

    def leap(self, seconds: float) -> None:
        self._moved_at += seconds
        self._had_way_at += seconds
        self._advanced_at += seconds

    def give_up(self, now: float) -> None:
        self.stage = Stage.BLOCKED
        self._drop_path(now)

    def steer(self, pose: Pose, now: float) -> Velocity:
        if self.stage is Stage.UNDERWAY or self._making_way is not None:
            self._surroundings.update(pose.xy, now)
        if self._path is not None:
            self._path = remainder(self._path, pose)
        if now + TIME_SLACK >= self._next_thought:
            self._next_thought = now + _THINK_PERIOD
            self._think(pose, now)
        if self._path is not None and math.dist(self._path[-1], pose.xy) < _ARRIVED:
            self._arrive(now)
        velocity = STOP
        if self._path is not None:
            velocity = follow(self._path, pose, self._model)
            limit = 0.0 if self._must_wait(pose, now) else self._surroundings.safe_speed(pose, now)
            velocity = Velocity(min(velocity.linear, limit), velocity.angular)
        self._speed = velocity.linear
        if self._speed > _CRAWL or self._path is None:
            self._moved_at = now
        return velocity

    @property
    def driving(self) -> bool:
        return self._path is not None

    @property
    def route(self) -> tuple[XY, ...]:
        return () if self._path is None else tuple(map(to_xy, self._path))

    @property
    def destination(self) -> Pose | None:
        """The end of its path, facing along the last leg. None while it deals with traffic."""
        if self._path is None or self._making_way is not None or self._blockers:
            return None
        (last_x, last_y), (x, y) = self._path[-2:].tolist()
        return Pose(x, y, math.atan2(y - last_y, x - last_x))

    @property
    def is_trying(self) -> bool:
        """Whether it wants to be somewhere else, and is not just keeping out of another's way."""
        return self.stage in (Stage.UNDERWAY, Stage.BLOCKED) and self._making_way is None

    @property
    def has_no_way(self) -> bool:
        """Whether no path exists, even if every robot that can were to step aside."""
        return self.stage is Stage.UNDERWAY and self._path is None and self._making_way is None

    @property
    def claim(self) -> tuple[bool, bool, Rank]:
        """The part of its intent whose change must be broadcast at once."""
        return self.driving, bool(self._blockers), self._rank()

    def intent(self, pose: Pose, immobile: bool) -> Intent:
        urgency, leader, depth = self._rank()
        return Intent(
            sender=self._name,
            position=pose.xy,
            yaw=pose.yaw,
            speed=self._speed,
            path=self.route,
            urgency=urgency,
            leader=leader,
            depth=depth,
            asking=bool(self._blockers),
            making_way=self._making_way is not None,
            immobile=immobile,
        )

    def _rank(self) -> Rank:
        if self._making_way is not None and self._making_way.holding_since is None:
            return self._making_way.rank
        if self.goal is None or self.stage is Stage.BLOCKED:
            return Urgency.IDLE, self._name, 0
        # A robot at its post lets any other pass, or a post in a doorway would close it.
        yields = self._is_at_rest and self.goal.urgency is Urgency.POST
        return Urgency.IDLE if yields else self.goal.urgency, self._name, 0

    @property
    def _is_at_rest(self) -> bool:
        return self._making_way.was_at_rest if self._making_way else self.stage is Stage.DONE

    def _think(self, pose: Pose, now: float) -> None:
        robots = self._surroundings.robots_near(pose.xy, now)
        self._answer_requests(pose.xy, robots, now)
        making_way = self._making_way
        if making_way is not None and not self._still_making_way(making_way, pose.xy, robots, now):
            self._making_way = making_way = None
            self._drop_path(now)
        if making_way is None and self.goal is not None and self.stage is Stage.UNDERWAY:
            self._plan(self.goal, pose.xy, robots, now)
            self._give_up_if_hopeless(now)
        elif making_way is not None and making_way.holding_since is None:
            self._plan(making_way.refuge, pose.xy, robots, now)

    def _answer_requests(self, position: XY, robots: list[Intent], now: float) -> None:
        superiors = [robot for robot in robots if robot.rank > self._rank()]
        askers = [
            robot
            for robot in superiors
            if robot.asking
            and obstructs(np.array([[*position, self._spacing(robot)]]), robot.way)[0]
        ]
        if not askers or now < self._next_refuge_search:
            return
        urgency, leader, depth = max(asker.rank for asker in askers)
        if depth >= _MOST_DEPTH:
            return
        superiors = [robot for robot in superiors if robot.path]
        self._surroundings.update(position, now)
        way = self._planner.to_refuge(position, self._surroundings.obstacles(), robots, superiors)
        if way is None:
            self._next_refuge_search = now + _RETRY_AFTER
            return
        refuge = Goal(to_xy(way[-1]), 0.0, urgency)
        self._making_way = _MakingWay(refuge, (urgency, leader, depth + 1), self._is_at_rest)
        self._path, self._blockers = way, []
        self._moved_at = self._had_way_at = now
        if self.stage is Stage.DONE:
            self.go(self.goal, now)

    def _still_making_way(
        self, making_way: _MakingWay, position: XY, robots: list[Intent], now: float
    ) -> bool:
        if making_way.holding_since is None:
            return self._path is not None and now - self._moved_at < _MAKING_WAY_PATIENCE
        if self.goal is None or now - making_way.holding_since > _HOLDING_PATIENCE:
            return False
        self._had_way_at = now
        passing = [robot for robot in robots if robot.depth and robot.rank > self._rank()]
        leader = self._surroundings.robot(making_way.rank[1], now)
        if leader is not None and leader.rank > self._rank():
            if leader.making_way:
                return True
            passing.append(leader)
        onward = self._direct_way(self.goal, position, robots, self._obstacles(now))
        if onward is None:
            return False
        ahead = points_along(onward, _NEXT_METRES)
        return any(
            robot.path and distances_to_path(ahead, robot.way).min() < self._spacing(robot)
            for robot in passing
        )

    def _spacing(self, robot: Intent) -> float:
        return self._bodies.spacing(robot.sender)

    def _plan(self, goal: Goal, position: XY, robots: list[Intent], now: float) -> None:
        stalled = now - self._moved_at > _STALLED_AFTER
        puzzled = now - self._moved_at > _PUZZLED_AFTER and not self._blockers
        if stalled and not self._blockers:
            self._surroundings.remember_sightings(position, now, looks_closely=puzzled)
        has_cleared = self._surroundings.look_ahead(self._path, now)
        obstacles = self._obstacles(now)
        if not stalled:
            robots = [robot for robot in robots if not _is_leaving(robot, position)]
        bodies = self._planner.discs(robots)

        path = self._path
        on_path = path is not None and math.dist(path[0], position) < _OFF_PATH and not stalled
        # Keeping a path that is still clear stops a robot from dithering between two.
        is_kept = on_path and not has_cleared
        if path is None or not is_kept or obstructs(np.vstack([obstacles, bodies]), path).any():
            find = self._way_out if puzzled else self._direct_way
            obstacles, self._goes_to_look = self._surroundings.obstacles(), False
            path = find(goal, position, robots, obstacles)
            if path is None and len(certain := self._surroundings.obstacles(now)) < len(obstacles):
                obstacles, self._goes_to_look = certain, True
                path = find(goal, position, robots, obstacles)
        self._path, self._blockers = path, []
        if path is None:
            return
        self._had_way_at = now
        if (in_the_way := obstructs(bodies, path)).any():
            detour = self._planner.round_robots(path, obstacles, robots)
            if detour is None:
                self._blockers = list(map(tuple, bodies[in_the_way].tolist()))
            else:
                self._path = detour

    def _obstacles(self, now: float) -> Array:
        return self._surroundings.obstacles(now if self._goes_to_look else None)

    def _way_out(
        self, goal: Goal, position: XY, robots: list[Intent], obstacles: Array
    ) -> Array | None:
        """A path that first backs away, since the follower stalls right beside an obstacle."""
        back = self._planner.step_back(position, obstacles)
        way = None if back is None else self._direct_way(goal, back, robots, obstacles)
        if way is None:
            return self._direct_way(goal, position, robots, obstacles)
        return np.vstack([position, way])

    def _direct_way(
        self, goal: Goal, position: XY, robots: list[Intent], obstacles: Array
    ) -> Array | None:
        """The way if every robot that can were to step aside."""
        # Only an event justifies moving a robot off its place; otherwise two robots with
        # the same goal would evict each other for ever.
        occupants = [
            robot
            for robot in robots
            if goal.reach
            and not robot.path
            and not robot.making_way
            and math.dist(robot.position, goal.position) < self._spacing(robot)
            and (goal.urgency < Urgency.EVENT or robot.urgency > Urgency.POST)
        ]
        obstacles = np.vstack([obstacles, self._planner.discs(occupants)])
        seen = np.vstack([self._surroundings.sightings(), self._surroundings.told])
        reach = goal.reach and goal.reach + self._surroundings.extra_reach(goal.position)
        return self._planner.to_goal(position, goal.position, reach, obstacles, seen)

    def _give_up_if_hopeless(self, now: float) -> None:
        obstacles = len(self._surroundings.obstacles())
        if obstacles > self._known_obstacles:
            # A new obstacle can make the way longer without anything being wrong.
            self._least_left = math.inf
        self._known_obstacles = obstacles
        if self._path is not None and path_length(self._path) < self._least_left - _OFF_PATH:
            self._least_left, self._advanced_at = path_length(self._path), now
        patience = _PERSON_PATIENCE if len(self._surroundings.sightings()) else _NO_WAY_PATIENCE
        no_way = now - self._had_way_at > patience
        if no_way or now - self._advanced_at > _TRAFFIC_PATIENCE:
            self.give_up(now)

    def _must_wait(self, pose: Pose, now: float) -> bool:
        if any(math.dist(disc[:2], pose.xy) < disc[2] + _STAND_OFF for disc in self._blockers):
            return True
        # Of two robots that meet, the lower in rank stands, so that they do not dodge alike.
        return any(
            robot.speed > _CRAWL
            and robot.rank > self._rank()
            and math.dist(robot.position, pose.xy) < 2 * self._spacing(robot)
            and _faces(Pose(*robot.position, robot.yaw), pose.xy)
            and _faces(pose, robot.position)
            for robot in self._surroundings.robots_near(pose.xy, now)
        )

    def _arrive(self, now: float) -> None:
        if self._making_way is None:
            self.stage = Stage.DONE
        else:
            self._making_way.holding_since = now
        self._path, self._blockers = None, []

    def _drop_path(self, now: float) -> None:
        self._path, self._blockers = None, []
        self._moved_at = self._next_thought = now


def _faces(pose: Pose, place: XY) -> bool:
    return (place[0] - pose.x) * math.cos(pose.yaw) + (place[1] - pose.y) * math.sin(pose.yaw) > 0


def _is_leaving(robot: Intent, position: XY) -> bool:
    """Whether it is driving away, so that it can be followed rather than passed."""
    return robot.speed > _CRAWL and not _faces(Pose(*robot.position, robot.yaw), position)
