"""A mission in a real Gazebo server, judged from Gazebo's own poses."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml
from namespaces import needs_namespaces, run_apart
from support import ROOT, least_separation, read_rows

pytestmark = [
    pytest.mark.gazebo,
    needs_namespaces,
    pytest.mark.skipif(
        not (ROOT / "build" / "gazebo-classic").is_dir(),
        reason="'make test-gazebo' installs Gazebo",
    ),
]

BURGER_RADIUS, KILLED_AT = 0.11, 72
ARENA = shapely.box(0, 0, 8, 6) - shapely.box(2.5, 3.8, 3, 4.3) - shapely.box(5, 1.7, 5.5, 2.2)


def test_four_robots_visit_every_event_and_touch_nothing(tmp_path):
    keys = yaml.safe_load((ROOT / "worlds" / "arena.scenario.yaml").read_text())
    keys["field"]["map"] = str(ROOT / "worlds" / "arena.yaml")
    # This one is killed on its way, and Gazebo's drive would keep its last command.
    keys["events"].append({"time": 68, "x": 7.4, "y": 0.6})
    keys |= {"faults": [{"at": KILLED_AT, "kill": "robot2"}], "duration": 115}
    (tmp_path / "arena.yaml").write_text(yaml.safe_dump(keys))
    out = tmp_path / "out"
    run_apart(Path(__file__).with_name("classic_mission.py"), tmp_path / "arena.yaml", out)

    rows = [[row[c] for c in ("time", "x", "y", "z")] for row in read_rows(out / "truth.csv")]
    table = np.array(rows, dtype=float).reshape(-1, 4, 4)
    time, xy = table[:, 0, 0], table[..., 1:3]
    assert np.abs(table[..., 3]).max() < 0.01, "a robot tipped"
    assert least_separation(xy) > 2 * BURGER_RADIUS
    assert shapely.distance(ARENA.boundary, shapely.points(xy)).min() > BURGER_RADIUS
    for event in keys["events"]:
        gaps = np.linalg.norm(xy[time > event["time"]] - (event["x"], event["y"]), axis=2)
        assert gaps.min() < 0.1, event

    speeds = np.linalg.norm(np.diff(xy[:, 1], axis=0), axis=1) / np.diff(time)
    assert speeds[np.searchsorted(time, KILLED_AT)] > 0.15
    assert speeds[time[1:] > KILLED_AT + 1.5].max() < 0.01
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["events"]["served"], summary["contacts"]) == (6, 0)
    assert summary["kills"][0]["reported_after"] < 10
    assert summary["other_failures"] == 0
