"""The processes of `robot.launch.py` and `base.launch.py` on hosts of their own."""

import json
from pathlib import Path

import numpy as np
import pytest
from namespaces import needs_namespaces, run_apart
from support import at, least_separation, read_rows
from three_hosts import CUT_AT, HEALED_AT

pytestmark = [pytest.mark.ros, needs_namespaces]


def test_a_robot_is_cut_off_and_taken_back(write_scenario, tmp_path):
    # With no answer to its report, robot2 goes back to where it last heard the base.
    events = [at(2, 5, 3), at(CUT_AT + 2, 2, 3), at(HEALED_AT + 45, 5.5, 0.5)]
    keys = {"robots": {"poses": [[1, 1], [5, 1]]}, "deploy": {"algorithm": "none"}}
    scenario, out = write_scenario(**keys, events=events, duration=150), tmp_path / "out"
    track = json.loads(run_apart(Path(__file__).parents[1] / "three_hosts.py", scenario, out))

    alarms = [row for row in read_rows(out / "alarms.csv") if row["state"] != "suspect"]
    assert [(row["node"], row["state"]) for row in alarms] == [
        ("robot2", "failed"),
        ("robot2", "alive"),
    ]
    assert CUT_AT < float(alarms[0]["time"]) < HEALED_AT < float(alarms[1]["time"])
    results = read_rows(out / "events.csv")
    assert [row["status"] for row in results] == ["served"] * 3
    assert [row["robot"] for row in results[1:]] == ["robot1", "robot2"]
    for event in events:
        assert np.linalg.norm(np.subtract(track, (event["x"], event["y"])), axis=2).min() < 0.1
    assert least_separation(np.array(track)) > 0.22
