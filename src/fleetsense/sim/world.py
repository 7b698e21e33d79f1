"""Kinematics, contacts, lidar and batteries, for `sim` and for the `world` node."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely
from scipy.spatial import KDTree

from fleetsense.core.geometry import XY, Array, Pose
from fleetsense.core.protocol import TIME_SLACK, random_stream
from fleetsense.field import Field
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.robot.messages import STOP, Charge, Fix, Location, Odometry, Scan, Velocity
from fleetsense.robot.model import COMMAND_TIMEOUT, DOCK_RADIUS, RobotSettings
from fleetsense.scenario import Scenario
from fleetsense.scenario.world import Obstacle, WorldSettings
from fleetsense.sim.lidar import ANGLE_STEP, Lidar
from fleetsense.sim.rough.people import PERSON_RADIUS, Crowd
from fleetsense.sim.rough.sensors import Sensors

STEPS_A_SECOND = 10
STEP = 1 / STEPS_A_SECOND
SCAN_STEPS = 2
_CHARGE_STEPS = 10
_NEIGHBOUR_STEPS = 10
_MOST_ACCELERATION = 2.5
_MOST_TURN_ACCELERATION = 6.0
_ROOM_TO_SHUT = 0.15
"""A door does not shut on a robot, nor right in front of one."""

Reading = Location | Odometry | Fix | Scan | Charge


@dataclass
class Body:
    """The true state of one simulated robot."""

    pose: Pose
    energy: float
    velocity: Velocity = STOP
    command: Velocity = STOP
    commanded_at: float = -math.inf
    contacts: int = 0
    touching: bool = False


class World:
    """The robots' bodies in the field, stepped ten times a second."""

    def __init__(
        self,
        field: Field,
        starts: Mapping[str, Pose],
        settings: RobotSettings,
        docks: Sequence[XY] = (),
    ) -> None:
        """An exact world. `of` makes the one that a scenario asks for."""
        self._docks = docks
        self.bodies = {name: Body(pose, settings.full_energy) for name, pose in starts.items()}
        self._steps = 0
        self._settings = settings
        self._model = settings.body
        self._free = field.free
        self._obstacles: Sequence[Obstacle] = ()
        self.standing: list[Obstacle] = []
        """The boxes, and the doors that are shut."""
        self._set_floor(field.free)
        self.crowd: Crowd | None = None
        self._sensors = {n: Sensors(n, p, WorldSettings(), False, 0) for n, p in starts.items()}
        self._index = {name: index for index, name in enumerate(starts)}
        self._in_order = list(self.bodies.values())
        self._note_centres()

    @classmethod
    def of(cls, scenario: Scenario) -> "World":
        world = cls(scenario.field, scenario.starts, scenario.robots, scenario.docks)
        world._roughen(scenario)
        return world

    @property
    def time(self) -> float:
        return self._steps / STEPS_A_SECOND

    @property
    def next_time(self) -> float:
        return (self._steps + 1) / STEPS_A_SECOND

    def command(self, name: str, velocity: Velocity) -> None:
        body = self.bodies[name]
        usable = math.isfinite(velocity.linear) and math.isfinite(velocity.angular)
        body.command, body.commanded_at = velocity if usable else STOP, self.time

    def step(self) -> None:
        self._steps += 1
        for name, body in self.bodies.items():
            driven = 0.0
            if not body.command == body.velocity == STOP:
                body.velocity = self._next_velocity(body)
                driven = self._move(name, body)
            docked = not driven and self.is_docked(name)
            body.energy = self._settings.energy_after(body.energy, driven, STEP, docked)
        if self._obstacles:
            self._move_doors()
        if self.crowd is not None:
            self.crowd.step([body.pose.xy for body in self._in_order], self.time, STEP)
        self._note_centres()

    def is_docked(self, name: str) -> bool:
        place = self.bodies[name].pose.xy
        return any(math.dist(place, dock) <= DOCK_RADIUS for dock in self._docks)

    def sense(self, name: str) -> list[Reading]:
        """What the robot's sensors give at this step. An empty battery gives nothing."""
        body = self.bodies[name]
        if not body.energy:
            return []
        sensors, now = self._sensors[name], self.time
        readings: list[Reading] = [*sensors.poses(body.pose, now)]
        if self._steps % SCAN_STEPS == 0:
            in_view = self._in_view[self._index[name]]
            read = partial(self._scan, self._lidar, body.pose, self._centres, in_view, self._people)
            readings.append(Scan(now, 0.0, ANGLE_STEP, sensors.scan(read, now)))
        if self._steps % _CHARGE_STEPS == 0:
            share = body.energy / self._settings.full_energy
            load = abs(body.velocity.linear) / self._model.max_speed
            readings.append(Charge(sensors.gauge.read(share, load, now, self._settings.cutoff)))
        return readings

    def truth(self) -> GroundTruth:
        robots = (
            TruePose(name, body.pose.xy, body.pose.yaw, body.energy, body.contacts)
            for name, body in self.bodies.items()
        )
        return GroundTruth(self.time, tuple(robots))

    def _roughen(self, scenario: Scenario) -> None:
        settings, seed = scenario.world, scenario.seed
        self._sensors = {
            name: Sensors(
                name, pose, settings, settings.localises(scenario.settings_of(name)), seed
            )
            for name, pose in scenario.starts.items()
        }
        self._obstacles = scenario.obstacles
        self._move_doors()
        if settings.people:
            self.crowd = Crowd(
                count=settings.people,
                roadmap=scenario.roadmap,
                robots=self._centres,
                radius=self._model.radius,
                obstacles=self._standing_shapes(),
                rng=random_stream(seed, "people"),
            )
            self._note_centres()

    def _move_doors(self) -> None:
        def stands(obstacle: Obstacle) -> bool:
            if not obstacle.since <= self.time < obstacle.until:
                return False
            if not obstacle.since or any(obstacle is known for known in self.standing):
                return True
            robots = shapely.points([body.pose.xy for body in self._in_order])
            return not shapely.dwithin(
                obstacle.shape, robots, self._model.radius + _ROOM_TO_SHUT
            ).any()

        standing = list(filter(stands, self._obstacles))
        if standing != self.standing:
            self.standing = standing
            shapes = self._standing_shapes()
            self._set_floor(self._free.difference(shapes))
            if self.crowd is not None:
                self.crowd.avoid(shapes)

    def _standing_shapes(self) -> shapely.Geometry:
        return shapely.union_all([obstacle.shape for obstacle in self.standing])

    def _set_floor(self, free: shapely.Geometry) -> None:
        self._walls = free.boundary
        self._room: dict[str, tuple[XY, float]] = {}
        self._lidar = Lidar(free, self._model.lidar_range)

    def _note_centres(self) -> None:
        """Caches each robot's neighbours, so that its cost does not grow with the fleet."""
        self._people = self.crowd.positions if self.crowd else []
        self._centres = np.array([body.pose.xy for body in self._in_order], dtype=float)
        if self._steps % _NEIGHBOUR_STEPS == 0:
            tree, model = KDTree(self._centres), self._model
            at_hand = 2 * (model.radius + model.max_speed * STEP * _NEIGHBOUR_STEPS)
            self._at_hand = tree.query_ball_point(self._centres, at_hand)
            self._in_view = tree.query_ball_point(self._centres, at_hand + model.lidar_range)

    def _scan(
        self,
        lidar: Lidar,
        pose: Pose,
        centres: Array,
        in_view: list[int],
        people: list[XY],
        limit: float,
    ) -> Array:
        if not people:
            return lidar.scan(pose, centres[in_view], self._model.radius, limit)
        radii = np.array([self._model.radius] * len(in_view) + [PERSON_RADIUS] * len(people))
        return lidar.scan(pose, np.vstack([centres[in_view], people]), radii, limit)

    def _next_velocity(self, body: Body) -> Velocity:
        fresh = self.time - body.commanded_at <= COMMAND_TIMEOUT + TIME_SLACK
        wanted, now = body.command if fresh and body.energy else STOP, body.velocity
        return Velocity(
            _approach(now.linear, wanted.linear, self._model.max_speed, _MOST_ACCELERATION),
            _approach(
                now.angular, wanted.angular, self._model.max_turn_rate, _MOST_TURN_ACCELERATION
            ),
        )

    def _move(self, name: str, body: Body) -> float:
        """Moves a robot. It may touch an obstacle, so that the track shows it, but no more."""
        distance, turn = body.velocity.linear * STEP, body.velocity.angular * STEP
        stride = Pose(distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn)
        moved = body.pose.compose(stride)
        overlap = self._overlap(name, moved) if distance else 0.0
        if overlap > 0 and overlap > self._overlap(name, body.pose) > 0:
            moved, distance = Pose(*body.pose.xy, moved.yaw), 0.0
            body.velocity = Velocity(0.0, body.velocity.angular)
        if distance:
            body.contacts += overlap > 0 and not body.touching
            body.touching = overlap > 0
        body.pose = moved
        return abs(distance)

    def _overlap(self, name: str, pose: Pose) -> float:
        radius = self._model.radius
        own = self._index[name]
        others = (self._in_order[index].pose.xy for index in self._at_hand[own] if index != own)
        gap = min((math.dist(other, pose.xy) for other in others), default=math.inf)
        for person in self._people:
            gap = min(gap, math.dist(person, pose.xy) - PERSON_RADIUS + radius)
        # The distance to the walls is measured again only once the robot could have reached one.
        place, room = self._room.get(name, (pose.xy, 0.0))
        room -= math.dist(place, pose.xy)
        if room <= radius:
            room = self._walls.distance(shapely.Point(pose.xy))
            self._room[name] = pose.xy, room
        return float(radius - min(room, gap - radius))


def _approach(value: float, wanted: float, limit: float, acceleration: float) -> float:
    change = acceleration * STEP
    return max(-limit, value - change, min(limit, value + change, wanted))
