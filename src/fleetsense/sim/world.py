"""Kinematics, contacts, lidar and batteries, for `sim` and for the `world` node."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from fleetsense.core.geometry import Array, Pose, norms
from fleetsense.core.protocol import TIME_SLACK
from fleetsense.field import Field
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.robot.messages import Charge, Location, Scan, Velocity
from fleetsense.robot.model import RobotSettings
from fleetsense.sim.lidar import ANGLE_STEP, Lidar

STEPS_A_SECOND = 10
STEP = 1 / STEPS_A_SECOND
SCAN_STEPS = 2
_CHARGE_STEPS = 10
_COMMAND_TIMEOUT = 0.5
"""As on a TurtleBot 4. A TurtleBot3 has no timeout, and would drive on with its last command."""
_MOST_ACCELERATION = 2.5
_MOST_TURN_ACCELERATION = 6.0


@dataclass
class Body:
    pose: Pose
    energy: float
    velocity: Velocity = Velocity()  # noqa: RUF009 (it is frozen)
    command: Velocity = Velocity()  # noqa: RUF009
    commanded_at: float = -math.inf
    contacts: int = 0
    touching: bool = False
    wall_ranges: tuple[Pose, Array] | None = None


class World:
    def __init__(self, field: Field, starts: Mapping[str, Pose], settings: RobotSettings) -> None:
        self.bodies = {name: Body(pose, settings.full_energy) for name, pose in starts.items()}
        self._steps = 0
        self._settings = settings
        self._model = settings.body
        self._walls = field.free.boundary
        shapely.prepare(self._walls)
        self._lidar = Lidar(field.free, self._model.lidar_range)
        self._index = {name: index for index, name in enumerate(starts)}
        self._centres = np.array([pose.xy for pose in starts.values()], dtype=float)

    @property
    def time(self) -> float:
        return self._steps / STEPS_A_SECOND

    @property
    def next_time(self) -> float:
        return (self._steps + 1) / STEPS_A_SECOND

    def command(self, name: str, velocity: Velocity) -> None:
        body = self.bodies[name]
        usable = math.isfinite(velocity.linear) and math.isfinite(velocity.angular)
        body.command, body.commanded_at = velocity if usable else Velocity(), self.time

    def step(self) -> None:
        self._steps += 1
        for name, body in self.bodies.items():
            body.velocity = self._next_velocity(body)
            driven = self._move(name, body) if body.velocity != Velocity() else 0.0
            used = driven * self._settings.joules_per_metre + STEP * self._settings.idle_watts
            body.energy = max(0.0, body.energy - used)

    def sense(self, name: str) -> list[Location | Scan | Charge]:
        """What the robot's sensors give at this step. An empty battery gives nothing."""
        body = self.bodies[name]
        if not body.energy:
            return []
        readings: list[Location | Scan | Charge] = [Location(self.time, body.pose)]
        if self._steps % SCAN_STEPS == 0:
            readings.append(Scan(self.time, 0.0, ANGLE_STEP, self._scan(name, body)))
        if self._steps % _CHARGE_STEPS == 0:
            readings.append(Charge(body.energy / self._settings.full_energy))
        return readings

    def truth(self) -> GroundTruth:
        robots = (
            TruePose(name, body.pose.xy, body.pose.yaw, body.energy, body.contacts)
            for name, body in self.bodies.items()
        )
        return GroundTruth(self.time, tuple(robots))

    def _next_velocity(self, body: Body) -> Velocity:
        fresh = self.time - body.commanded_at <= _COMMAND_TIMEOUT + TIME_SLACK
        wanted, now = body.command if fresh and body.energy else Velocity(), body.velocity
        return Velocity(
            _approach(now.linear, wanted.linear, self._model.max_speed, _MOST_ACCELERATION),
            _approach(now.angular, wanted.angular, self._model.max_turn_rate, _MOST_TURN_ACCELERATION),
        )

    def _move(self, name: str, body: Body) -> float:
        """A robot is let into contact, so that the track shows it, but no further."""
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
        self._centres[self._index[name]] = moved.xy
        return abs(distance)

    def _overlap(self, name: str, pose: Pose) -> float:
        radius, centre = self._model.radius, shapely.Point(pose.xy)
        gap = norms(self._others(name) - pose.xy).min(initial=math.inf) - radius
        if shapely.dwithin(self._walls, centre, radius):
            gap = min(gap, self._walls.distance(centre))
        return float(radius - gap)

    def _scan(self, name: str, body: Body) -> Array:
        if body.wall_ranges is None or body.wall_ranges[0] != body.pose:
            body.wall_ranges = body.pose, self._lidar.walls(body.pose)
        walls = body.wall_ranges[1]
        return self._lidar.with_robots(walls, body.pose, self._others(name), self._model.radius)

    def _others(self, name: str) -> Array:
        return np.delete(self._centres, self._index[name], axis=0)


def _approach(value: float, wanted: float, limit: float, acceleration: float) -> float:
    change = acceleration * STEP
    return max(-limit, value - change, min(limit, value + change, wanted))
