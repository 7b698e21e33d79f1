"""`report.html`: one page that needs nothing from outside, made from the result files."""

import math
from collections import defaultdict, deque
from pathlib import Path
from typing import Any

import numpy as np

from fleetsense.core.geometry import Array, Mask
from fleetsense.field.space import Space
from fleetsense.record.folder import PATROL, REPORT, read_summary, replace_file
from fleetsense.scenario import Scenario
from fleetsense.view.demand import recorded_demand
from fleetsense.view.findings import Findings
from fleetsense.view.pages import render, scene
from fleetsense.view.patrol import recorded_patrol
from fleetsense.view.recorded import MOST_ROWS, PLOT_POINTS, Recorded
from fleetsense.view.summary import headlines

_MOST_SENSOR_STATES = 2_000_000
_FLOOR_SAMPLES = 500
_UNKNOWN, _ABSENT = -1, -2
"""In a track, in the place of the energy."""
_PLOTS = {
    "coverage": "Floor within reach (%)",
    "energy": "Energy of each robot (%)",
    "response": "Response time (s)",
    "messages": "Radio messages a second",
}


def write_report(folder: Path, scenario: Scenario, findings: Findings | None = None) -> None:
    page = report_page(Recorded(folder), read_summary(folder), scenario, findings)
    replace_file(folder / REPORT, page)


def report_page(
    recorded: Recorded, summary: dict[str, Any], scenario: Scenario, findings: Findings | None
) -> str:
    names, end = list(summary["robots"]), summary["time"]
    times, poses = recorded.frames(names, end)
    if not times:
        times, poses = [end], np.full((1, len(names), 4), np.nan)
    stride = math.ceil(max(1, len(times) * len(scenario.sensor_places)) / _MOST_SENSOR_STATES)
    awake = recorded.awake(scenario.sensor_places, times[::stride])
    alarms, tracks = recorded.alarms(), _tracks(scenario, names, poses)
    data: dict[str, Any] = {
        "scene": scene(scenario),
        "span": (recorded.start, end),
        "gaps": summary.get("gaps", []),
        "times": times,
        "robots": [
            {"name": n, "track": tracks[:, i].ravel().tolist()} for i, n in enumerate(names)
        ],
        "sensors": [
            {"name": name, "at": place, "awake": "".join(map(str, states.astype(int)))}
            for (name, place), states in zip(scenario.sensor_places.items(), awake.T, strict=True)
        ],
        "sensorStride": stride,
        "events": recorded.events(end),
        "alarms": alarms,
        "patrol": recorded_patrol(summary, recorded.last_rows(PATROL)),
        "coverage": _coverage(scenario, names, times, poses, awake.repeat(stride, 0), alarms),
        "messages": recorded.messages(end),
    }
    data["demand"] = recorded_demand(scenario, data["events"])
    if findings is not None:
        data["quantities"] = list(map(findings.maps, findings.map_times()))
        data |= {"findings": findings.events(), "previews": findings.previews}
    if summary.setdefault("odometry_only", False):
        data |= {"coverage": [], "scene": scene(scenario) | {"base": None, "reach": (0, 0)}}
    lines = headlines(summary)
    if len(data["events"]) == MOST_ROWS:
        lines["Shown"] = f"the last {MOST_ROWS:,} events; 'fleetsense report' shows any stretch"
    return render("report.html.jinja", summary=summary, headlines=lines, plots=_PLOTS, data=data)


def _tracks(scenario: Scenario, names: list[str], poses: Array) -> Array:
    """In centimetres, degrees and per mille."""
    left, bottom, _, _ = scenario.field.bounds
    # Of a robot that joined, the scenario may not know the battery.
    peaks = np.nan_to_num(poses[..., 3]).max(axis=0, initial=0.0)
    full = np.maximum([scenario.settings_of(name).full_energy for name in names], peaks)
    scaled = (poses - (left, bottom, 0, 0)) * (100, 100, 180 / math.pi, 1000)
    scaled[..., 3] /= full
    scaled[np.isnan(poses[..., 0])] = 0, 0, 0, _ABSENT
    return np.nan_to_num(scaled, nan=_UNKNOWN).round().astype(int)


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
    for frame in range(0, len(times), max(1, len(times) // PLOT_POINTS)):
        while upcoming and upcoming[0]["time"] <= times[frame]:
            alarm = upcoming.popleft()
            failed[alarm["node"]] = alarm["condition"] == "failed"
        works = np.array([not failed[name] for name in names], dtype=bool)
        robots = poses[frame, works & ~np.isnan(poses[frame, :, 0])]
        reached = (
            scenario.robot_sensor.remoteness(floor[:, None] - robots[:, :2], robots[:, 2]) <= 1
        )
        watching = awake[frame] & np.array([not failed[n] for n in scenario.sensor_places], bool)
        covered = reached.any(axis=1) | (seen.T @ watching.astype(float) > 0)
        points.append((times[frame], round(100 * float(covered.mean()), 1)))
    return points
