"""A mission in a rough world, with every reading arriving over DDS."""

import json
import math

import pytest
from support import Track, at, box, fleetsense, read_rows

pytestmark = pytest.mark.ros

EVENTS = [at(2, 5.2, 3.2), at(2, 2.4, 0.6)]
WORLD = {
    "odometry_slip": 0.05,
    "pose_error": 0.2,
    "pose_jumps": 120,
    "lidar_noise": 0.01,
    "lidar_dropouts": 0.05,
    "lidar_outages": 120,
    "battery_step": 0.01,
    "battery_sag": 0.03,
    "battery_glitches": 240,
    "people": 1,
    "boxes": [[1.7, 0.8, 0.3]],
    "doors": [{"from": [3.05, 2], "to": [3.05, 3], "open": 15}],
}


def test_two_robots_truly_visit_their_events_and_touch_nothing(write_scenario, tmp_path):
    scenario = write_scenario(
        field={"size": [6, 4], "obstacles": [box(3, 0, 3.1, 2), box(3, 3, 3.1, 4)]},
        robots={"poses": [[1.5, 2.5, 0], [0.6, 1, 0]]},
        deploy={"algorithm": "none"},
        world=WORLD,
        events=EVENTS,
        duration=120,
    )
    out = tmp_path / "out"
    run = fleetsense("run", scenario, "--out", out, "--speed", 10)
    assert run.returncode == 0, run.stderr
    track, rows = Track(out), read_rows(out / "events.csv")
    assert [row["status"] for row in rows] == ["served"] * 2
    for row, event in zip(rows, EVENTS, strict=True):
        there = track.at(float(row["served_at"]))[track.robots.index(row["robot"])]
        assert math.dist(there, (event["x"], event["y"])) < 0.5
    assert float(rows[0]["served_at"]) > 15
    assert json.loads((out / "summary.json").read_text())["contacts"] == 0
