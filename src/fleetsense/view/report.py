"""`report.html`: one page that needs nothing from outside, made from the result files."""

import csv
import math
from bisect import bisect_left
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from fleetsense.core.geometry import Array, Mask
from fleetsense.field.space import Space
from fleetsense.record.folder import (
    EVENTS,
    HEALTH,
    MESSAGES,
    PATROL,
    REPORT,
    SENSORS,
    TRACK,
    read_summary,
    replace_file,
)
from fleetsense.record.truth import TRAFFIC_PERIOD
from fleetsense.scenario import Scenario
from fleetsense.view.findings import Findings
from fleetsense.view.pages import render, scene
from fleetsense.view.patrol import recorded_patrol
from fleetsense.view.summary import headlines

# These keep the page under 20 MB, however long the mission and however large the fleet.
_MOST_FRAMES, _MOST_POSES, _MOST_SENSOR_STATES = 30_000, 400_000, 2_000_000
_MOST_ROWS, _LONGEST_TEXT = 10_000, 60
_SHORTEST_FRAME = 0.2
_PLOT_POINTS, _FLOOR_SAMPLES = 200, 500
_PLOTS = {
    "coverage": "Floor within reach (%)",
    "energy": "Energy of each robot (%)",
    "response": "Response time (s)",
    "messages": "Radio messages a second",
}


def write_report(folder: Path, scenario: Scenario, findings: Findings | None = None) -> None:
    summary = read_summary(folder)
    names = list(summary["robots"])
    times, poses = _frames(folder, summary["time"], len(names))
    stride = math.ceil(max(1, len(times) * len(scenario.sensor_places)) / _MOST_SENSOR_STATES)
    awake = _awake(folder, scenario, times[::stride])
    alarms = [row | {"time": float(row["time"])} for row in _last_rows(folder / HEALTH)]
    left, bottom, _, _ = scenario.field.bounds
    scales = 100, 100, 180 / math.pi, 1000 / scenario.robots.full_energy
    tracks = np.nan_to_num((poses - (left, bottom, 0, 0)) * scales, nan=-1).round().astype(int)
    data = {
        "scene": scene(scenario),
        "times": times or [0.0],
        "robots": [
            {"name": n, "track": tracks[:, i].ravel().tolist()} for i, n in enumerate(names)
        ],
        "sensors": [
            {"name": name, "at": place, "awake": "".join(map(str, states.astype(int)))}
            for (name, place), states in zip(scenario.sensor_places.items(), awake.T, strict=True)
        ],
        "sensorStride": stride,
        "events": list(map(_event, _last_rows(folder / EVENTS))),
        "alarms": alarms,
        "patrol": recorded_patrol(summary, _last_rows(folder / PATROL)),
        "coverage": _coverage(scenario, names, times, poses, awake.repeat(stride, 0), alarms),
        "messages": _messages(folder, summary["time"]),
    }
    if findings is not None:
        data["quantities"] = list(map(findings.maps, findings.map_times()))
        data |= {"findings": findings.events(), "previews": findings.previews}
    if summary.setdefault("odometry_only", False):
        data |= {"coverage": [], "scene": scene(scenario) | {"base": None, "reach": (0, 0)}}
    parts = {"summary": summary, "headlines": headlines(summary), "plots": _PLOTS, "data": data}
    replace_file(folder / REPORT, render("report.html.jinja", **parts))


def _rows(path: Path) -> Iterator[dict[str, str]]:
    if path.exists():
        with path.open(encoding="utf-8", newline="") as file:
            yield from csv.DictReader(file)


def _last_rows(path: Path) -> list[dict[str, Any]]:
    rows = deque(_rows(path), maxlen=_MOST_ROWS)
    return [{key: text[:_LONGEST_TEXT] for key, text in row.items()} for row in rows]


def _event(row: dict[str, str]) -> dict[str, Any]:
    served_at = float(row["served_at"]) if row["served_at"] else None
    numbers = {"time": float(row["time"]), "at": (float(row["x"]), float(row["y"]))}
    return (
        {key: row[key] for key in ("id", "status", "robot", "reason")}
        | numbers
        | {"servedAt": served_at}
    )


def _frames(folder: Path, end: float, robots: int) -> tuple[list[float], Array]:
    """Evenly spaced moments, and for each the robots' x, y, yaw and energy."""
    step = max(_SHORTEST_FRAME, end / min(_MOST_FRAMES, _MOST_POSES / max(1, robots)))
    times, poses, due = [], [], 0.0
    with (folder / TRACK).open(encoding="utf-8") as file:
        next(file)
        for text, lines in groupby(file, key=lambda line: line[: line.index(",")]):
            if (time := float(text)) + 1e-6 >= min(due, end):
                due = time + step
                times.append(time)
                poses.append(
                    np.array([line.split(",")[2:] for line in lines][:robots], dtype=float)
                )
    return times, np.reshape(poses, (len(times), robots, 4))


def _awake(folder: Path, scenario: Scenario, times: list[float]) -> Mask:
    columns = {name: column for column, name in enumerate(scenario.sensor_places)}
    awake = np.ones((len(times), len(columns)), dtype=bool)
    for row in _rows(folder / SENSORS):
        awake[bisect_left(times, float(row["time"])) :, columns[row["sensor"]]] = (
            row["awake"] == "1"
        )
    return awake


def _coverage(
    scenario: Scenario,
    names: list[str],
    times: list[float],
    poses: Array,
    awake: Mask,
    alarms: list[dict[str, Any]],
) -> list[tuple[float, float]]:
    """The share of the floor that a working robot reaches, or that an awake sensor sees."""
    floor = Space(scenario.field.free, 0.0).lattice(math.sqrt(scenario.field.area / _FLOOR_SAMPLES))
    places = np.reshape(list(scenario.sensor_places.values()), (-1, 2))
    seen = scenario.sensors.detector.chances(scenario.roadmap.space, places, floor)
    failed, upcoming, points = defaultdict[str, bool](bool), deque(alarms), []
    for frame in range(0, len(times), max(1, len(times) // _PLOT_POINTS)):
        while upcoming and upcoming[0]["time"] <= times[frame]:
            alarm = upcoming.popleft()
            failed[alarm["node"]] = alarm["condition"] == "failed"
        robots = poses[frame, [not failed[name] for name in names]]
        reached = (
            scenario.robot_sensor.remoteness(floor[:, None] - robots[:, :2], robots[:, 2]) <= 1
        )
        watching = awake[frame] & np.array([not failed[n] for n in scenario.sensor_places], bool)
        covered = reached.any(axis=1) | (seen.T @ watching.astype(float) > 0)
        points.append((times[frame], round(100 * float(covered.mean()), 1)))
    return points


def _messages(folder: Path, end: float) -> list[tuple[float, float]]:
    width = TRAFFIC_PERIOD * max(1, math.ceil(end / TRAFFIC_PERIOD / _PLOT_POINTS))
    counts = Counter[int]()
    for row in _rows(folder / MESSAGES):
        counts[math.ceil(round(float(row["time"]) / TRAFFIC_PERIOD) * TRAFFIC_PERIOD / width)] += (
            int(row["sent"])
        )
    return [(n * width, round(counts[n] / width, 1)) for n in sorted(counts) if 0 < n * width < end]
