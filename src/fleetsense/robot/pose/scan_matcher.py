"""Aligns a scan with the map's walls, and says how well it fits.

An echo short of a wall may be a person, a box or a shut door, and counts for nothing. Only a beam
that passes through a wall speaks against a pose.
"""

import math
from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import XY, Array, Pose, directions, wrap_angle
from fleetsense.robot.messages import Scan
from fleetsense.robot.pose.walls import Walls

_BEAMS = 120
_FEWEST_BEAMS = 8
_MOST_STEPS = 8
_LEAST_FIT, GOOD_FIT, CLEARLY_BETTER = 0.3, 0.5, 0.2

# Metres.
_ON_A_WALL = 0.12
_WIDEST_GATE = 0.8
_BEAM_ERROR = 0.05
"""Of one echo against the map. It is generous, as neighbouring echoes share the map's error."""
_THROUGH = 0.25
_SURE_RANGE = 3.0
"""Every TurtleBot's lidar sees a wall this near."""
_FARTHEST = 8.0
_CONVERGED = 0.015
_LEVER = 0.5
"""A turn is compared with a shift at this share of the mean range."""

_LEAST_SUPPORT, _RAGGED_SUPPORT = 2.0, 0.025
"""A direction is measured if this many echoes bear on it, plus this share of all of them: the
steps in a ragged wall seem to bear on the direction along it."""


@dataclass(frozen=True)
class Sweep:
    """An even choice of a scan's beams, in the robot's frame."""

    lidar: XY
    ways: Array
    ranges: Array
    open_ways: Array
    """The beams that met nothing."""

    @classmethod
    def of(cls, scan: Scan) -> "Sweep":
        ranges = scan.read(math.inf)
        stride = max(1, len(ranges) // _BEAMS)
        beams, ranges = np.arange(0, len(ranges), stride), ranges[::stride]
        ways = directions(scan.mount.yaw + scan.first_angle + scan.angle_step * beams)
        echoes = ranges < _FARTHEST
        return cls(scan.mount.xy, ways[echoes], ranges[echoes], ways[ranges >= _FARTHEST])

    @property
    def is_empty(self) -> bool:
        return len(self.ranges) < _FEWEST_BEAMS

    @property
    def is_blind(self) -> bool:
        return len(self.ranges) + len(self.open_ways) < _FEWEST_BEAMS

    def placed(self, pose: Pose) -> tuple[XY, Array, Array]:
        """The lidar, the beams' directions and their ends, in the map."""
        lidar, ways = pose.compose(Pose(*self.lidar, 0.0)).xy, self.ways @ _rotation(pose.yaw)
        return lidar, ways, ways * self.ranges[:, None] + lidar


NO_SWEEP = Sweep((0.0, 0.0), np.empty((0, 2)), np.empty(0), np.empty((0, 2)))


@dataclass(frozen=True)
class Match:
    """A pose, and what a scan says of it."""

    pose: Pose
    rows: Array
    """One for each direction of (x, y, yaw) that the scan measures, in standard deviations."""
    on_walls: int
    through_walls: int
    beams: int
    """Those that tell something."""

    @property
    def fit(self) -> float:
        """From 1, if every echo is a wall of the map, to -1, if every beam passes through one."""
        return (self.on_walls - self.through_walls) / max(self.beams, _FEWEST_BEAMS)

    @property
    def fits(self) -> bool:
        return self.on_walls >= _FEWEST_BEAMS and self.fit >= _LEAST_FIT and not self.is_refuted

    @property
    def is_suspect(self) -> bool:
        """Whether more beams pass through walls than graze corners."""
        return self.through_walls >= max(4, 0.05 * self.beams)

    @property
    def is_refuted(self) -> bool:
        """Whether more beams pass through walls than an open door or moved furniture explains."""
        return self.through_walls >= max(_BEAMS // 10, 0.8 * self.on_walls)

    @property
    def is_complete(self) -> bool:
        """False in a corridor, beside one wall, and in an open hall."""
        return len(self.rows) == 3

    def is_elsewhere_than(self, before: "Match") -> bool:
        """Whether the walls have gone from one scan to the next, as for a robot that is carried."""
        gone = before.on_walls - self.on_walls
        come = self.beams - before.beams + gone
        is_strange = self.beams >= _FEWEST_BEAMS and self.on_walls < _LEAST_FIT * self.beams
        return is_strange and max(gone, come) >= _BEAMS // 3

    def is_like(self, before: "Match") -> bool:
        """Whether about as many echoes are walls, and about as many are not."""
        changes = self.on_walls - before.on_walls, self.beams - before.beams
        return max(map(abs, changes)) <= max(_FEWEST_BEAMS, before.beams // 6)

    def beats(self, other: "Match") -> bool:
        """People can hide most walls from the right pose, so a rival needs a good fit itself."""
        return self.fits and self.fit >= max(GOOD_FIT, other.fit + CLEARLY_BETTER)


def align(sweep: Sweep, pose: Pose, covariance: Array, walls: Walls) -> Match:
    """Point-to-line ICP. Its gate begins as wide as the pose is uncertain, and narrows."""
    if sweep.is_empty:
        return Match(pose, np.empty((0, 3)), 0, 0, len(sweep.ranges))
    widest = 3 * math.sqrt(covariance.trace() + (_SURE_RANGE**2 - 1) * covariance[2, 2])
    slopes, spread = np.empty((len(sweep.ranges), 3)), covariance * 9
    lever = _LEVER * float(sweep.ranges.sum()) / len(sweep.ranges) + _ON_A_WALL
    for _ in range(_MOST_STEPS):
        lidar, ways, ends = sweep.placed(pose)
        reach = min(_WIDEST_GATE, math.hypot(widest, _ON_A_WALL))
        gaps, places, normals = walls.nearest(ends, ways, reach)
        arms, offsets = ends - pose.xy, (places - ends) * normals
        slopes[:, :2] = normals
        slopes[:, 2] = arms[:, 0] * normals[:, 1] - arms[:, 1] * normals[:, 0]
        misses = offsets[:, 0] + offsets[:, 1]
        gaps = np.maximum(gaps - walls.spacing / 2, np.abs(misses))
        gates = np.minimum(_ON_A_WALL**2 + ((slopes @ spread) * slopes).sum(axis=1), reach**2)
        weights = np.maximum(0.0, 1 - gaps**2 / gates) ** 2
        step, rows = _solve(slopes, misses, weights, lever)
        x, y, turn = step.tolist()
        pose = Pose(pose.x + x, pose.y + y, wrap_angle(pose.yaw + turn))
        if math.hypot(x, y, 2 * lever * turn) < _CONVERGED:
            # A wide gate may rest on a compromise between a wall and a box in front of it.
            if weights @ (misses * misses) <= _BEAM_ERROR**2 * weights.sum() / 2:
                break
            if reach < 1.5 * _ON_A_WALL:
                break
        spread, widest = spread * 0.4, widest * math.sqrt(0.4)
    strays = gaps > _ON_A_WALL
    short_of_them = np.maximum(sweep.ranges[strays, None] - _THROUGH, 0.01) * ways[strays] + lidar
    through = int(walls.hide(lidar, short_of_them).sum()) if len(short_of_them) > 3 else 0
    return Match(pose, rows, len(strays) - len(short_of_them), through, len(strays))


def judge(sweep: Sweep, pose: Pose, walls: Walls, rows: Array | None = None) -> Match:
    """Tests every beam, also those that met nothing where the map has a wall."""
    lidar, ways, ends = sweep.placed(pose)
    short_of_them = np.maximum(sweep.ranges[:, None] - _THROUGH, 0.01) * ways + lidar
    through = walls.hide(lidar, short_of_them)
    on_walls = int(np.sum(walls.are_near(ends, _ON_A_WALL + walls.spacing / 2) & ~through))
    # A scan with no echo at all may be of dark walls, or of glass.
    open_ways = sweep.open_ways[: 0 if sweep.is_empty else None] @ _rotation(pose.yaw)
    missed = int(walls.hide(lidar, (_SURE_RANGE - _THROUGH) * open_ways + lidar).sum())
    rows = np.empty((0, 3)) if rows is None else rows
    return Match(pose, rows, on_walls, int(through.sum()) + missed, len(ends) + missed)


def _solve(slopes: Array, misses: Array, weights: Array, lever: float) -> tuple[Array, Array]:
    """The least-squares step within the directions that are measured, and those directions."""
    scale = np.array([1.0, 1.0, 1 / lever])
    scaled = slopes * scale
    weighted = scaled.T * weights
    support, axes = np.linalg.eigh(weighted @ scaled)
    measured = support > _LEAST_SUPPORT + _RAGGED_SUPPORT * weights.sum()
    support, axes = support[measured], axes[:, measured]
    step = axes @ (weighted @ misses @ axes / support) * scale
    return step, (axes * np.sqrt(support)).T / (scale * _BEAM_ERROR)


def _rotation(yaw: float) -> Array:
    """For row vectors."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, sin], [-sin, cos]])
