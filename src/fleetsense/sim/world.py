"""Kinematics, contacts, lidar and batteries, for `sim` and for the `world` node."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import shapely

from fleetsense.core.geometry import XY, Array, Pose
from fleetsense.core.protocol import TIME_SLACK, random_stream
from fleetsense.field import Field
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.robot.messages import STOP, Charge, Fix, Location, Odometry, Scan, Velocity
from fleetsense.robot.model import COMMAND_TIMEOUT, DOCK_RADIUS, RobotSettings
from fleetsense.scenario import Scenario
from fleetsense.scenario.world import Obstacle, WorldSettings
from fleetsense.sim.layout import Layout
from fleetsense.sim.lidar import ANGLE_STEP, Lidar
from fleetsense.sim.rough.people import PERSON_RADIUS, Crowd
from fleetsense.sim.rough.sensors import Sensors

STEPS_A_SECOND = 10
STEP = 1 / STEPS_A_SECOND
SCAN_STEPS = 2
_CHARGE_STEPS = 10
_MOST_ACCELERATION = 2.5
_MOST_TURN_ACCELERATION = 6.0
_ROOM_TO_SHUT = 0.15
"""A door does not shut on a robot, nor right in front of one."""
_A_BURGER = RobotSettings()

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
    settings: RobotSettings = _A_BURGER
    docks: Sequence[XY] | None = None
    """Those that charge it, if not all do."""


class World:
    """The robots' bodies in the field, stepped ten times a second."""

    def __init__(
        self,
        field: Field,
        starts: Mapping[str, Pose],
        settings: RobotSettings,
        docks: Sequence[XY] = (),
        obstacles: Sequence[Obstacle] = (),
    ) -> None:
        """Its robots are alike, with exact sensors. `of` makes the world of a scenario."""
        self.bodies: dict[str, Body] = {}
        self.standing: list[Obstacle] = []
        """The boxes, and the doors that are shut."""
        self.crowd: Crowd | None = None
        self._free, self._docks, self._obstacles = field.free, docks, obstacles
        self._steps = 0
        self._sensors: dict[str, Sensors] = {}
        self._people: list[XY] = []
        self._layout: Layout | None = None
        self._set_floor(field.free)
        for name, pose in starts.items():
            self._place(name, pose, settings, Sensors(name, pose, WorldSettings(), False, 0))

    @classmethod
    def of(cls, scenario: Scenario) -> "World":
        world = cls(scenario.field, {}, scenario.robots, scenario.docks, scenario.obstacles)
        for name in scenario.starts:
            world.add(scenario, name)
        world._move_doors()
        if scenario.world.people:
            world._let_people_in(scenario)
        return world

    @property
    def time(self) -> float:
        return self._steps / STEPS_A_SECOND

    @property
    def next_time(self) -> float:
        return (self._steps + 1) / STEPS_A_SECOND

    def add(self, scenario: Scenario, name: str) -> None:
        """Puts one of the scenario's robots down at its start, with a full battery."""
        pose, settings, rough = scenario.starts[name], scenario.settings_of(name), scenario.world
        sensors = Sensors(name, pose, rough, rough.localises(settings), scenario.seed)
        self._place(name, pose, settings, sensors)
        if scenario.dock_models:
            self.bodies[name].docks = scenario.dock_places(scenario.profile_of(name))

    def remove(self, name: str) -> None:
        """Carries a robot out of the field."""
        del self.bodies[name], self._sensors[name]
        self._room.pop(name, None)
        self._layout = None

    def command(self, name: str, velocity: Velocity) -> None:
        body = self.bodies[name]
        usable = math.isfinite(velocity.linear) and math.isfinite(velocity.angular)
        body.command, body.commanded_at = velocity if usable else STOP, self.time

    def step(self) -> None:
        layout = self._layout or self._lay_out()
        self._steps += 1
        for name, body in self.bodies.items():
            driven = 0.0
            if body.command is not STOP or body.velocity is not STOP:
                body.velocity = self._next_velocity(body)
                driven = self._move(name, body, layout)
            docked = not driven and self.is_docked(name)
            body.energy = body.settings.energy_after(body.energy, driven, STEP, docked)
        if self._obstacles:
            self._move_doors()
        if self.crowd is not None:
            self.crowd.step([body.pose.xy for body in self.bodies.values()], self.time, STEP)
            self._people = self.crowd.positions
        layout.update([body.pose for body in self.bodies.values()], self._steps)

    def is_docked(self, name: str) -> bool:
        body = self.bodies[name]
        x, y, _ = body.pose
        for dock_x, dock_y in self._docks if body.docks is None else body.docks:
            if math.hypot(x - dock_x, y - dock_y) <= DOCK_RADIUS:
                return True
        return False

    def sense(self, name: str) -> list[Reading]:
        """What the robot's sensors give at this step. An empty battery gives nothing."""
        body = self.bodies[name]
        if not body.energy:
            return []
        sensors, settings, now = self._sensors[name], body.settings, self.time
        readings: list[Reading] = [*sensors.poses(body.pose, now)]
        if self._steps % SCAN_STEPS == 0:
            layout, lidar = self._layout or self._lay_out(), self._lidar(settings.body.lidar_range)
            robots = layout.centres, layout.radii, layout.in_view(name)
            read = partial(_scan, lidar, body.pose, *robots, self._people)
            readings.append(Scan(now, 0.0, ANGLE_STEP, sensors.scan(read, now)))
        if self._steps % _CHARGE_STEPS == 0:
            share = body.energy / settings.full_energy
            load = abs(body.velocity.linear) / settings.body.max_speed
            readings.append(Charge(sensors.gauge.read(share, load, now, settings.cutoff)))
        return readings

    def truth(self) -> GroundTruth:
        robots = [
            TruePose(name, body.pose[:2], body.pose.yaw, body.energy, body.contacts)
            for name, body in self.bodies.items()
        ]
        return GroundTruth(self.time, tuple(robots))

    def _place(self, name: str, pose: Pose, settings: RobotSettings, sensors: Sensors) -> None:
        self.bodies[name] = Body(pose, settings.full_energy, settings=settings)
        self._sensors[name], self._layout = sensors, None

    def _lay_out(self) -> Layout:
        models = {name: body.settings.body for name, body in self.bodies.items()}
        self._layout = Layout(models, [body.pose for body in self.bodies.values()], STEP)
        return self._layout

    def _let_people_in(self, scenario: Scenario) -> None:
        layout = self._lay_out()
        self.crowd = Crowd(
            count=scenario.world.people,
            roadmap=scenario.roadmap,
            robots=layout.centres,
            radius=float(layout.radii.max()),
            obstacles=self._standing_shapes(),
            rng=random_stream(scenario.seed, "people"),
        )
        self._people = self.crowd.positions

    def _move_doors(self) -> None:
        def stands(obstacle: Obstacle) -> bool:
            if not obstacle.since <= self.time < obstacle.until:
                return False
            if not obstacle.since or any(obstacle is known for known in self.standing):
                return True
            return not any(
                shapely.dwithin(
                    obstacle.shape,
                    shapely.Point(body.pose.xy),
                    body.settings.body.radius + _ROOM_TO_SHUT,
                )
                for body in self.bodies.values()
            )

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
        self._lidar = cache(partial(Lidar, free))
        """Takes the range."""

    def _next_velocity(self, body: Body) -> Velocity:
        fresh = self.time - body.commanded_at <= COMMAND_TIMEOUT + TIME_SLACK
        wanted, now = body.command if fresh and body.energy else STOP, body.velocity
        model = body.settings.body
        linear = _approach(now.linear, wanted.linear, model.max_speed, _MOST_ACCELERATION)
        turn = _approach(now.angular, wanted.angular, model.max_turn_rate, _MOST_TURN_ACCELERATION)
        return Velocity(linear, turn) if linear or turn else STOP

    def _move(self, name: str, body: Body, layout: Layout) -> float:
        """Moves a robot. It may touch an obstacle, so that the track shows it, but no more."""
        if body.velocity is STOP:
            return 0.0
        distance, turn = body.velocity.linear * STEP, body.velocity.angular * STEP
        stride = Pose(distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn)
        moved = body.pose.compose(stride)
        overlap = self._overlap(name, moved.xy, layout) if distance else 0.0
        if overlap > 0 and overlap > self._overlap(name, body.pose.xy, layout) > 0:
            moved, distance = Pose(*body.pose.xy, moved.yaw), 0.0
            body.velocity = Velocity(0.0, body.velocity.angular)
        if distance:
            body.contacts += overlap > 0 and not body.touching
            body.touching = overlap > 0
        body.pose = moved
        return abs(distance)

    def _overlap(self, name: str, centre: XY, layout: Layout) -> float:
        radius = self.bodies[name].settings.body.radius
        # The distance to the walls is measured again only once the robot could have reached one.
        place, room = self._room.get(name, (centre, 0.0))
        room -= math.dist(place, centre)
        if room <= radius:
            room = self._walls.distance(shapely.Point(centre))
            self._room[name] = centre, room
        for other in map(self.bodies.__getitem__, layout.at_hand(name)):
            room = min(room, math.dist(other.pose.xy, centre) - other.settings.body.radius)
        for person in self._people:
            room = min(room, math.dist(person, centre) - PERSON_RADIUS)
        return float(radius - room)


def _scan(
    lidar: Lidar,
    pose: Pose,
    centres: Array,
    radii: Array,
    in_view: list[int],
    people: list[XY],
    limit: float,
) -> Array:
    centres, radii = centres[in_view], radii[in_view]
    if people:
        centres = np.vstack([centres, people])
        radii = np.append(radii, [PERSON_RADIUS] * len(people))
    return lidar.scan(pose, centres, radii, limit)


def _approach(value: float, wanted: float, limit: float, acceleration: float) -> float:
    change = acceleration * STEP
    return max(-limit, value - change, min(limit, value + change, wanted))
