"""Makes tracks from the odometry in other people's bags."""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import yaml

from fleetsense.core.errors import InputError
from fleetsense.record.bag_reader import Bag
from fleetsense.record.folder import prepare_folder, spare_a_recording
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.scenario import load_scenario
from fleetsense.view.mission_log import MissionLog

_ODOMETRY = "nav_msgs/msg/Odometry"
_STEPS_A_SECOND = 10
_LONGEST_GAP = 600
"""Steps of silence that are filled in; a longer gap is left as one."""
_MARGIN = 1.0


def rebuild_from_odometry(bag: Bag, out: Path) -> None:
    """Each robot's track is in its own odometry frame, and its energy is unknown."""
    names = _robots(bag)
    low_x = low_y = math.inf
    high_x = high_y = end = -math.inf
    first: dict[str, TruePose] = {}
    for end, pose in _poses(bag, names):  # noqa: B007
        first.setdefault(pose.robot, pose)
        x, y = pose.position
        low_x, low_y, high_x, high_y = min(low_x, x), min(low_y, y), max(high_x, x), max(high_y, y)
    if not first:
        raise InputError(f"{bag.path}: {', '.join(names)}: holds no pose that is a number")
    margin = _MARGIN * math.sqrt(len(first))
    xs, ys = (low_x - margin, high_x + margin), (low_y - margin, high_y + margin)
    outline = [[xs[0], ys[0]], [xs[1], ys[0]], [xs[1], ys[1]], [xs[0], ys[1]]]
    keys = {
        "field": {"polygon": outline},
        "robots": {"count": len(first)},
        "duration": max(0.1, _step(end) / _STEPS_A_SECOND),
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "frame.yaml").write_text(yaml.safe_dump(keys), encoding="utf-8")
        frame = load_scenario(Path(folder, "frame.yaml"))
    starts = dict(zip(first, frame.starts.values(), strict=True))
    scenario = replace(frame, path=bag.folder.absolute(), inputs=(), starts=starts)
    bag.must_not_be_replaced_in(out)
    spare_a_recording(out)
    prepare_folder(out, scenario)
    with closing(MissionLog(scenario, out, quiet=True, odometry_only=True)) as log:
        for truth in _resampled(_poses(bag, names), first):
            log.record(truth)


def _robots(bag: Bag) -> dict[str, str]:
    """A name for each odometry topic. Of several in one namespace, the one named odom counts."""
    chosen: dict[str, str] = {}
    for topic in sorted(
        bag.topics_of(_ODOMETRY), key=lambda topic: (not topic.endswith("/odom"), len(topic))
    ):
        namespace = re.sub(r"/(odometry/\w+|\w+)$", "", f"/{topic.lstrip('/')}")
        chosen.setdefault(re.sub(r"\W+", "_", namespace).strip("_") or "robot", topic)
    if not chosen:
        present = ", ".join(sorted(name for name, c in bag.topics.items() if c.msgcount)) or "none"
        raise InputError(
            f"{bag.path}: lacks both /fleet/ground_truth and an odometry topic such as /odom "
            f"({_ODOMETRY}); its topics are {present}. Record odometry too"
        )
    return {topic: name for name, topic in chosen.items()}


def _poses(bag: Bag, names: dict[str, str]) -> Iterator[tuple[float, TruePose]]:
    start = None
    for topic, time, odometry in bag.messages(names):
        place, q = odometry.pose.pose.position, odometry.pose.pose.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
        if math.isfinite(place.x + place.y + yaw):
            start = time if start is None else start
            yield (
                time - start,
                TruePose(names[topic], (float(place.x), float(place.y)), yaw, math.nan, 0),
            )


def _step(time: float) -> int:
    return math.ceil(time * _STEPS_A_SECOND - 1e-6)


def _resampled(
    poses: Iterator[tuple[float, TruePose]], first: dict[str, TruePose]
) -> Iterator[GroundTruth]:
    latest, step = dict(first), 0
    for time, pose in poses:
        for passed in range(step, min(_step(time), step + _LONGEST_GAP)):
            yield GroundTruth(passed / _STEPS_A_SECOND, tuple(latest.values()))
        step, latest[pose.robot] = max(step, _step(time)), pose
    yield GroundTruth(step / _STEPS_A_SECOND, tuple(latest.values()))
