"""Mends what robots do to their odometry: clocks that are set on the way, and wild poses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fleetsense.core.geometry import Array, Mask, norms

CLOCK_SET = 86_400.0
"""Seconds of silence on every topic that are taken for a step of the clock."""
_LONG_STEP, _SHORT_STEP = 60.0, 1.0
_FARTHEST = 2e7
"""Metres; UTM's coordinates stay below this."""
_LEAST_JUMP, _LEAST_TOP_SPEED = 0.5, 3.0
_LONGEST_BURST = 10

Tell = Callable[[str, str], object]
"""Takes a topic, and what was done to it."""


@dataclass
class Odometry:
    """One robot's messages, in the order of their recording."""

    times: Array
    """On the recorder's clock."""
    stamps: Array
    poses: Array
    """x, y and yaw."""

    def __getitem__(self, which: Mask) -> "Odometry":
        return Odometry(self.times[which], self.stamps[which], self.poses[which])

    def period(self) -> float:
        return float(np.clip(np.median(np.diff(self.times)), 0, 1)) if len(self.times) > 1 else 0.0

    def true_steps(self) -> Array:
        """The time from each message to the next, were the recorder's clock not to be trusted."""
        steps = np.diff(self.stamps)
        return np.where((steps > 0) & (steps < _LONG_STEP), steps, self.period())


def mend_clock(tracks: Mapping[str, Odometry], tell: Tell) -> None:
    for topic, track in tracks.items():
        before, middle, after = track.times[:-2], track.times[1:-1], track.times[2:]
        stray = (before <= after) & (abs(middle - middle.clip(before, after)) > _LONG_STEP)
        if stray.any():
            middle[stray] = (before[stray] + after[stray]) / 2
            tell(topic, f"{stray.sum():,} messages had stray times, and are put between the others")
    _close_gaps(tracks, tell)
    for topic, track in tracks.items():
        steps, true = np.diff(track.times), track.true_steps()
        ran_on = (np.diff(track.stamps) == true) & (true < _SHORT_STEP)
        wrong = (steps < -_SHORT_STEP) | ((steps > _LONG_STEP) & ran_on)
        if wrong.any():
            track.times[1:] -= np.cumsum((steps - true) * wrong)
            tell(
                topic, f"the recorder's clock was set by {steps[wrong][0]:+,.0f} s; that is undone"
            )
        np.maximum.accumulate(track.times, out=track.times)


def _close_gaps(tracks: Mapping[str, Odometry], tell: Tell) -> None:
    """For all robots alike, so that they keep in step."""
    times = np.sort(np.concatenate([track.times for track in tracks.values()]))
    gaps = np.flatnonzero(np.diff(times) > CLOCK_SET)
    if not len(gaps):
        return
    afters, cuts = times[gaps + 1], np.diff(times)[gaps]
    for track in tracks.values():
        # A robot that went on through the gap tells how long it really was.
        eras, steps = np.searchsorted(afters, track.times, "right"), np.diff(track.times)
        over = np.flatnonzero(np.diff(eras) == 1)
        np.minimum.at(cuts, eras[over], steps[over] - track.true_steps()[over])
    for track in tracks.values():
        track.times -= np.append(0, cuts.cumsum())[np.searchsorted(afters, track.times, "right")]
    tell(
        ", ".join(tracks),
        f"the recorder's clock jumps by {cuts[0] / 86_400:,.0f} days after "
        f"{times[gaps[0]] - times[0]:.1f} s; taking it as set there, and closing the gap",
    )


def mend_poses(topic: str, track: Odometry, tell: Tell) -> Odometry:
    """Drops brief leaps. After a lasting one, such as a reset, the track goes on where it was."""
    count = len(track.times)
    track = track[abs(track.poses).max(axis=1) < _FARTHEST]
    if len(track.times) > 1:
        # Messages may arrive in a burst, long after they were stamped.
        spans = np.maximum(np.diff(track.times), track.true_steps()).clip(1e-3)
        usual = np.percentile(
            norms(np.diff(track.poses[:, :2], axis=0)) / spans, 75, method="lower"
        )
        speed = max(_LEAST_TOP_SPEED, 3 * float(usual))
        stretch = np.append(0, _leaps(track, speed).cumsum())
        sizes = np.bincount(stretch)
        track = track[sizes[stretch] > min(_LONGEST_BURST, sizes.max() // 2)]
        leaps = 1 + np.flatnonzero(_leaps(track, speed))
        if joined := _join(track, leaps.tolist(), speed):
            tell(topic, f"the pose leaps for good {joined:,} times; the track goes on where it was")
    if dropped := count - len(track.times):
        tell(topic, f"left out {dropped:,} wild poses of {count:,}")
    return track


def _leaps(track: Odometry, speed: float) -> Mask:
    spans = np.maximum(np.diff(track.times), track.true_steps())
    leaps: Mask = norms(np.diff(track.poses[:, :2], axis=0)) > _LEAST_JUMP + speed * spans
    return leaps


def _join(track: Odometry, leaps: list[int], speed: float) -> int:
    """Moves each stretch to the end of the one before, unless it is back on the first one's way."""
    poses, joined, was_true = track.poses, 0, 0
    for first, end in pairwise([*leaps, len(poses)]):
        was_true = first - 1 if first == leaps[0] else was_true
        away = track.times[first] - track.times[was_true]
        is_brief = away < _LONG_STEP and first - 1 != was_true
        if is_brief and norms(poses[first, :2] - poses[was_true, :2]) < _LEAST_JUMP + speed * away:
            was_true = end - 1
            continue
        turn = poses[first - 1, 2] - poses[first, 2]
        rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        stretch = poses[first:end]
        stretch[:, :2] = poses[first - 1, :2] + (stretch[:, :2] - stretch[0, :2]) @ rotation
        stretch[:, 2] = (stretch[:, 2] + turn + np.pi) % (2 * np.pi) - np.pi
        joined += 1
    return joined
