"""Which of several poses a scan bears out.

After a restart a robot may stand where it was last seen, have rolled on, or have been carried back
to its start. The scan decides among these, and a robot in doubt gives no answer.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import Pose, norms, wrap_angle
from fleetsense.core.protocol import Message
from fleetsense.field import Field
from fleetsense.robot.messages import Scan
from fleetsense.robot.pose.odometry import is_zero
from fleetsense.robot.pose.scan_matcher import CLEARLY_BETTER, GOOD_FIT, Match, Sweep, align, judge
from fleetsense.robot.pose.walls import Walls

_SPREAD = np.diag(np.square([0.1, 0.1, 0.07]))
_CONVINCING_FITS = (0.4, 0.65, 0.85)
_TURNS = (-0.5, -0.25, 0.25, 0.5)
_SHIFTS, _COARSE_BEAMS = 3, 30

# Metres, and radians.
NEARBY = 0.5
_ALIKE = 0.25
_SAME = 0.02
_COARSE_STEP = 0.15

NO_ODOMETRY = Pose(1e6, 1e6, 0.0)
"""Stored when odometry is of no use. It matches no reading, so a scan must confirm the pose."""


@dataclass(frozen=True)
class LastPose(Message):
    """A robot's last known pose in the map, which its driver keeps for the next start."""

    pose: Pose
    odometry: Pose
    """What odometry read at that moment."""
    time: float = 0.0


@dataclass(frozen=True)
class Candidates:
    """Poses at which a robot may be."""

    poses: tuple[Pose, ...]
    is_presumed: bool
    """Whether the first holds unless the scan speaks against it."""

    def moved(self, step: Pose) -> "Candidates":
        return Candidates(tuple(pose.compose(step) for pose in self.poses), self.is_presumed)


def after_a_restart(last: LastPose, odometry: Pose, start: Pose) -> Candidates:
    rolled_on = last.pose.compose(last.odometry.inverse().compose(odometry))
    if is_zero(odometry) and not is_zero(last.odometry):
        return Candidates((last.pose, start), are_alike(last.pose, start, _SAME * 5))
    if last.odometry == NO_ODOMETRY:
        return Candidates((last.pose, start), False)
    # Odometry that goes on from its last reading shows that the robot was not switched off.
    is_unbroken = math.dist(odometry.xy, last.odometry.xy) < NEARBY
    # Zero before and after tells nothing: it may have been switched off again.
    is_unbroken &= not is_zero(odometry) or are_alike(last.pose, start)
    return Candidates((rolled_on, last.pose, start), is_unbroken)


def choose(
    candidates: Candidates, sweep: Sweep, walls: Walls, reach: float = NEARBY
) -> Match | None:
    """The candidate that the scan bears out, aligned with it."""
    matches = {pose: search(sweep, pose, reach, walls) for pose in dict.fromkeys(candidates.poses)}
    first, fitting = matches[candidates.poses[0]], [m for m in matches.values() if m.fits]
    convincing = (match for pose, match in matches.items() if _convinces(match, pose))
    best = max(convincing, key=lambda match: match.fit, default=None)
    if candidates.is_presumed and not first.is_refuted and not (best and best.beats(first)):
        return first
    if best is None:
        return None
    rivals = [match for match in fitting if match.fit > best.fit - CLEARLY_BETTER]
    return rivals[0] if all(are_alike(match.pose, best.pose) for match in rivals) else None


def search(sweep: Sweep, seed: Pose, reach: float, walls: Walls) -> Match:
    """The best match within reach of a pose; that pose itself, if none is clearly better."""
    unmoved = judge(sweep, seed, walls)
    if sweep.is_empty:
        return unmoved
    near = _aligned(sweep, seed, walls)
    if not near.fits or near.fit < unmoved.fit - CLEARLY_BETTER / 2:
        near = unmoved
    elif are_alike(near.pose, seed, _SAME):
        near = judge(sweep, seed, walls, near.rows)
    if not reach or (near.fits and not near.is_suspect):
        return near
    starts = [Pose(seed.x, seed.y, seed.yaw + turn) for turn in _TURNS]
    found = [
        match
        for start in (*starts, *_promising_shifts(sweep, near.pose, reach, walls))
        if (match := _aligned(sweep, start, walls)).fits
        and match.fit >= max(GOOD_FIT, near.fit + CLEARLY_BETTER / 2)
        and match.through_walls <= near.through_walls / 3
        # Any stretch of one wall fits any other.
        and math.dist(match.pose.xy, seed.xy) <= (reach + _ALIKE if match.is_complete else NEARBY)
    ]
    best = max(found, key=lambda match: match.fit, default=near)
    rivals = [match for match in found if match.fit > best.fit - CLEARLY_BETTER / 4]
    if best.is_complete and not all(are_alike(match.pose, best.pose) for match in rivals):
        return near
    return min(rivals, key=lambda match: math.dist(match.pose.xy, seed.xy), default=near)


def relocalise(
    last: LastPose, odometry: Pose, start: Pose, scan: Scan, field: Field
) -> Pose | None:
    match = choose(after_a_restart(last, odometry, start), Sweep.of(scan), Walls.of(field))
    return match.pose if match else None


def scan_fit(pose: Pose, scan: Scan, field: Field) -> float | None:
    """From 1, if every echo is a wall of the map, to -1, if every beam passes through one.

    None if the scan tells too little, as in an open hall.
    """
    sweep = Sweep.of(scan)
    return None if sweep.is_empty else judge(sweep, pose, Walls.of(field)).fit


def are_alike(one: Pose, other: Pose, within: float = _ALIKE) -> bool:
    return math.dist(one.xy, other.xy) < within and abs(wrap_angle(one.yaw - other.yaw)) < within


def _convinces(match: Match, seed: Pose) -> bool:
    """Some of a scan fits many places, the more so if one wall is enough or the pose may move."""
    freedoms = (not match.is_complete) + (not are_alike(match.pose, seed, _COARSE_STEP))
    return match.fits and match.fit >= _CONVINCING_FITS[freedoms]


def _aligned(sweep: Sweep, start: Pose, walls: Walls) -> Match:
    match = align(sweep, start, _SPREAD, walls)
    if not are_alike(match.pose, start, 2 * _SAME):
        # The gate may have closed before the pose had come all the way.
        match = align(sweep, match.pose, _SPREAD, walls)
    return judge(sweep, match.pose, walls, match.rows)


def _promising_shifts(sweep: Sweep, pose: Pose, reach: float, walls: Walls) -> Sequence[Pose]:
    """The places on a coarse grid from which most echoes lie near walls."""
    count = round(reach / _COARSE_STEP)
    axis = _COARSE_STEP * np.arange(-count, count + 1)
    shifts = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    ends = sweep.placed(pose)[2][:: math.ceil(len(sweep.ranges) / _COARSE_BEAMS)]
    scores = walls.are_near(shifts[:, None] + ends, _COARSE_STEP).sum(axis=1) - norms(shifts)
    chosen = []
    for _ in range(_SHIFTS):
        shift = shifts[scores.argmax()]
        chosen.append(Pose(pose.x + float(shift[0]), pose.y + float(shift[1]), pose.yaw))
        scores[norms(shifts - shift) < 2.5 * _COARSE_STEP] = -math.inf
    return chosen
