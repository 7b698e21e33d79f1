"""One pose estimator on a robot that is led along given ways, with the rough world's sensors."""

import math
import time
from functools import cache, partial

import numpy as np
from places import scenario_in
from shapely import affinity

from fleetsense import Field
from fleetsense.core.geometry import Pose, wrap_angle
from fleetsense.field.map_writer import free_cells
from fleetsense.field.nav2_map import Nav2Map
from fleetsense.robot.messages import Fix, Odometry, Scan
from fleetsense.robot.model import RobotSettings
from fleetsense.robot.pose.estimator import PoseEstimator
from fleetsense.scenario.world import WorldSettings
from fleetsense.sim.lidar import ANGLE_STEP, Lidar
from fleetsense.sim.rough.pose_errors import Localiser, Odometer
from fleetsense.sim.rough.scan_errors import ScanErrors

ERRORS = WorldSettings(
    odometry_slip=0.03, pose_error=0.1, pose_jumps=60, lidar_noise=0.01, lidar_dropouts=0.03
)
STRIDE, TURN = 0.022, 0.15
"""In a tenth of a second."""


@cache
def building(place: str) -> tuple[Field, Field]:
    """The true walls, and the robot's map of them."""
    sizes = {"corridor": (40, 2), "hall": (30, 20)}
    if place.startswith("ragged "):
        true = Field(affinity.rotate(building(place.removeprefix("ragged "))[0].free, 17))
        return true, scanned(true)
    if place in sizes:
        return (field := Field.rectangle(*sizes[place])), field
    return (field := scenario_in(place, robots={"count": 1}).field), field


def scanned(field: Field) -> Field:
    """Cells of 5 cm, with a fifth of those beside each wall's face flipped."""
    free, step, corner = free_cells(field, 4000)
    on_a_face = np.zeros_like(free)
    for axis in (0, 1):
        for shift in (-1, 1):
            on_a_face |= free != np.roll(free, shift, axis)
    free = free ^ (on_a_face & (np.random.default_rng(0).random(free.shape) < 0.2))
    source = Nav2Map(free, step, Pose(*corner, 0.0), (), ())
    return Field(source.outline(), source)


class Rig:
    """Three people always stand within 2 m of the robot."""

    def __init__(self, place: str, seed: int, has_a_localiser: bool) -> None:
        self.rng, (self._true, self._map) = np.random.default_rng(seed), building(place)
        self._roadmap, self._lidar = self._true.roadmap(0.2), Lidar(self._true.free, 3.5)
        self.start = self.pose = self.anywhere()
        self.estimator = PoseEstimator(self._map, RobotSettings(), self.start)
        self.fix, self.kept, self.seconds, self.steps = self.start, None, 0.0, 0
        self._odometer = Odometer(ERRORS.odometry_slip, self.start, self.rng)
        self._localiser = Localiser(ERRORS, self.rng) if has_a_localiser else None
        self._errors, self._people = ScanErrors(ERRORS, self.rng), np.empty((0, 2))
        self._wheels = self.start
        """Where the wheels alone have taken it."""
        self.tick()

    def anywhere(self) -> Pose:
        x, y = self._roadmap.space.random_places(1, self.rng)[0].tolist()
        return Pose(x, y, self.rng.uniform(-math.pi, math.pi))

    def roam(self, seconds: float):
        """Drives to random places, and yields after each step."""
        corners = []
        for _ in range(round(seconds * 10)):
            while not corners or math.dist(corners[0], self.pose.xy) < STRIDE:
                path = None if corners else self._true.path(self.pose.xy, self.anywhere().xy, 0.2)
                corners = corners[1:] if path is None else path.tolist()
            x, y = corners[0]
            miss = wrap_angle(math.atan2(y - self.pose.y, x - self.pose.x) - self.pose.yaw)
            step = Pose(STRIDE * (abs(miss) < 1e-6), 0.0, min(TURN, max(-TURN, miss)))
            self.pose, self._wheels = self.pose.compose(step), self._wheels.compose(step)
            self.tick()
            yield

    def reboot(self) -> None:
        self.estimator = PoseEstimator(self._map, RobotSettings(), self.start)
        self.estimator.recall(self.kept)
        self._odometer = Odometer(ERRORS.odometry_slip, self._wheels, self.rng)

    def tick(self) -> None:
        now, self.steps = self.steps / 10, self.steps + 1
        odometry, heard = Odometry(now, self._odometer.read(self._wheels)), []
        if self.steps % 30 == 1:
            ways = self.rng.uniform(0.5, 2, 3) * np.exp(1j * self.rng.uniform(0, math.tau, 3))
            self._people = np.column_stack([ways.real, ways.imag])
        if self.steps % 2:
            read = partial(self._lidar.scan, self.pose, self._people + self.pose.xy, 0.2)
            heard.append(
                Scan(now, 0.0, ANGLE_STEP, self._off_the_clock(self._errors.spoil(read, now)))
            )
        if self._localiser and self.steps % 10 == 1:
            self.fix = self._localiser.read(self.pose, now)
            heard.append(Fix(now, self.fix))
        self.seconds -= time.process_time()
        self.estimator.move(odometry, now)
        for message in heard:
            self.estimator.hear(message, now)
        self.kept = next(iter(self.estimator.update((math.inf, 0.0), now)), self.kept)
        self.seconds += time.process_time()

    def _off_the_clock(self, read):
        def untimed(limit):
            self.seconds += time.process_time()
            ranges = read(limit)
            self.seconds -= time.process_time()
            return ranges

        return untimed
