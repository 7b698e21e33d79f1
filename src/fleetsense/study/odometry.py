"""Makes tracks from the odometry in other people's bags."""

import math
import tempfile
from array import array
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Indices
from fleetsense.core.progress import with_progress
from fleetsense.core.protocol import MOST_SECONDS
from fleetsense.record.bag_reader import Bag
from fleetsense.record.folder import prepare_folder, spare_a_recording
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.scenario import Scenario, load_scenario
from fleetsense.study.mending import Odometry, mend_clock, mend_poses
from fleetsense.study.odometry_topics import robots_by_topic
from fleetsense.view.mission_log import MissionLog

_ODOMETRY = "nav_msgs/msg/Odometry"
_STEPS_A_SECOND = 10
_LONGEST_GAP = 600
"""Steps of silence that are filled in; a longer gap is left as one."""
_MARGIN = 1.0
_MOST_POSES = 10_000_000
_MOST_ROBOTS = 1000
_STEPS_AT_ONCE = 1000


def rebuild_from_odometry(bag: Bag, out: Path, overwrite: bool = False) -> None:
    """Each robot's track is in its own odometry frame, and its energy is unknown."""
    bag.must_not_be_replaced_in(out)
    tracks = read_tracks(bag)
    steps = _steps(bag, tracks)
    scenario = _frame(bag, tracks, int(steps[-1]) / _STEPS_A_SECOND)
    spare_a_recording(out, overwrite)
    prepare_folder(out, scenario, overwrite=overwrite)
    with closing(MissionLog(scenario, out, quiet=True, odometry_only=True)) as log:
        for truth in with_progress(_resampled(tracks, steps), "Writing the track", len(steps)):
            log.record(truth)


def read_tracks(bag: Bag) -> dict[str, Odometry]:
    """By robot, mended, and with times from the first pose."""

    def tell(topic: str, text: str) -> None:
        bag.warn(f"{bag.path}: {topic:.200}: {text}")

    names = _robots(bag)
    read = _read(bag, list(names))
    if read:
        mend_clock(read, tell)
    mended = {names[topic]: mend_poses(topic, track, tell) for topic, track in read.items()}
    tracks = {name: track for name, track in mended.items() if len(track.times)}
    if not tracks:
        raise InputError(f"{bag.path}: {', '.join(names)}: holds no pose that is a number")
    start = min(track.times[0] for track in read.values())
    for track in tracks.values():
        track.times -= start
    return tracks


def _robots(bag: Bag) -> dict[str, str]:
    names = robots_by_topic(bag.topics_of(_ODOMETRY), lambda text: bag.warn(f"{bag.path}: {text}"))
    if not names:
        present = ", ".join(sorted(bag.topics)) or "none"
        raise InputError(
            f"{bag.path}: lacks both /fleet/ground_truth and an odometry topic such as /odom "
            f"({_ODOMETRY}); its topics are {present}. Record odometry too"
        )
    if len(names) > _MOST_ROBOTS or sum(bag.topics[t].msgcount for t in names) > _MOST_POSES:
        raise _too_long(bag)
    return names


def _too_long(bag: Bag) -> InputError:
    limits = f"{_MOST_POSES:,} poses, {_MOST_ROBOTS:,} robots or {MOST_SECONDS:g} s"
    return InputError(f"{bag.path}: its track would pass {limits}; replay its files one by one")


def _read(bag: Bag, topics: list[str]) -> dict[str, Odometry]:
    columns: dict[str, array[float]] = {}
    origin = None
    for topic, time, odometry in bag.as_recorded(topics):
        place, q = odometry.pose.pose.position, odometry.pose.pose.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
        origin, stamp = time if origin is None else origin, odometry.header.stamp
        numbers = (time - origin) / 1e9, stamp.sec + stamp.nanosec / 1e9, place.x, place.y, yaw
        columns.setdefault(topic, array("d")).extend(numbers)
    tables = {topic: np.frombuffer(numbers).reshape(-1, 5) for topic, numbers in columns.items()}
    return {topic: Odometry(t[:, 0], t[:, 1], t[:, 2:]) for topic, t in tables.items()}


def _frame(bag: Bag, tracks: dict[str, Odometry], duration: float) -> Scenario:
    """A scenario to show the tracks in."""
    margin = _MARGIN * math.sqrt(len(tracks))
    places = [track.poses[:, :2] for track in tracks.values()]
    left, bottom = (np.min([xy.min(axis=0) for xy in places], axis=0) - margin).tolist()
    right, top = (np.max([xy.max(axis=0) for xy in places], axis=0) + margin).tolist()
    keys = {
        "field": {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]},
        "robots": {"count": len(tracks)},
        "duration": max(0.1, duration),
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "frame.yaml").write_text(yaml.safe_dump(keys), encoding="utf-8")
        frame = load_scenario(Path(folder, "frame.yaml"))
    starts = dict(zip(tracks, frame.starts.values(), strict=True))
    return replace(frame, path=bag.folder.absolute(), inputs=(), starts=starts)


def _step_of(track: Odometry) -> Indices:
    # Times near today's have lost the digits beyond this.
    return np.ceil(track.times * _STEPS_A_SECOND - 1e-5).astype(np.intp)


def _steps(bag: Bag, tracks: dict[str, Odometry]) -> Indices:
    """The steps that get a row of the track."""
    heard = np.unique(np.concatenate([[0], *map(_step_of, tracks.values())]))
    counts = np.append(np.diff(heard), 1).clip(max=_LONGEST_GAP)
    if counts.sum() * len(tracks) > _MOST_POSES or heard[-1] > MOST_SECONDS * _STEPS_A_SECOND:
        raise _too_long(bag)
    steps: Indices = np.arange(counts.sum()) + np.repeat(heard - counts.cumsum() + counts, counts)
    return steps


def _resampled(tracks: dict[str, Odometry], steps: Indices) -> Iterator[GroundTruth]:
    """Each robot's latest pose at each step, or its first until it has one."""
    heard = [(_step_of(track), track.poses) for track in tracks.values()]
    for some in np.array_split(steps, 1 + len(steps) // _STEPS_AT_ONCE):
        latest = [poses[(np.searchsorted(at, some, "right") - 1).clip(0)] for at, poses in heard]
        for step, poses in zip(some.tolist(), np.stack(latest, axis=1), strict=True):
            robots = zip(tracks, poses.tolist(), strict=True)
            yield GroundTruth(
                step / _STEPS_A_SECOND,
                tuple(TruePose(name, (x, y), yaw, math.nan, 0) for name, (x, y, yaw) in robots),
            )
