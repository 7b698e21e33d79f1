"""The algorithms in examples/. The programs there are run in test/ros/test_client.py."""

import re
import shlex

import numpy as np
import pytest
from manual import shell
from support import ROOT, Track, read_rows

from fleetsense import Field, make_dispatcher, run_deployment

EXAMPLES = ROOT / "examples"


def test_the_command_in_their_headers_spreads_the_robots_and_serves_both_events(tmp_path):
    texts = [(EXAMPLES / name).read_text() for name in ("nearest.py", "take_turns.py")]
    (command,) = {re.search(r"Try it with: (.*)", text)[1] for text in texts}
    (tmp_path / "examples").symlink_to(EXAMPLES)
    shell(command, tmp_path)
    out = tmp_path / shlex.split(command)[-1]
    track, events = Track(out), read_rows(out / "events.csv")
    assert np.ptp(track.at(0)[:, 0]) < 1 < 5 < np.ptp(track.at(69)[:, 0])
    for event in events:
        gaps = np.linalg.norm(track.at(69) - (float(event["x"]), float(event["y"])), axis=1)
        assert (event["status"], event["robot"]) == ("served", track.robots[gaps.argmin()])


def test_nearest_robot_takes_a_busy_robot_only_when_none_is_free(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    dispatcher = make_dispatcher("nearest:nearest_robot", Field.rectangle(100, 1), 1)
    plan = dispatcher.plan([(0, 0), (20, 0)], 50, [(1, 0), (2, 0), (3, 0), (99, 0)])
    assert (plan.routes, plan.unserved) == ([[0, 2], [1]], [3])


def test_take_turns_settles_on_a_lossy_radio(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    field, starts = Field.rectangle(12, 2), [(1, 1), (2, 1)]
    result = run_deployment("take_turns:TakeTurns", field, starts, loss=0.2)
    assert result.converged
    assert sorted(result.posts[:, 0]) == pytest.approx([3, 9], abs=0.7)
