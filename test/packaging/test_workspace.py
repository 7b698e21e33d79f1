"""A colcon workspace, with only what rosdep provides. `make test-jazzy` builds and sources it."""

import csv
import os
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest

pytestmark = [
    pytest.mark.packaging,
    pytest.mark.skipif("COLCON_PREFIX_PATH" not in os.environ, reason="no workspace is sourced"),
]


def test_every_executable_is_installed():
    from fleetsense.runner.processes import EXECUTABLES

    folder = Path(os.environ["COLCON_PREFIX_PATH"], "fleetsense_ros", "lib", "fleetsense_ros")
    assert {path.name for path in folder.iterdir() if os.access(path, os.X_OK)} == set(EXECUTABLES)


def test_a_mission_runs_without_the_libraries_that_only_pip_has(tmp_path):
    assert not any(map(find_spec, ("mcap", "numba", "rosbags")))
    (tmp_path / "s.yaml").write_text(
        "{field: {size: [4, 3]}, robots: {count: 2}, events: [{time: 1, x: 2, y: 1}], duration: 30}"
    )
    command = ["fleetsense", "run", "s.yaml", "--out", "out", "--speed", "8", "--dashboard", "off"]
    subprocess.run(command, cwd=tmp_path, check=True)
    (event,) = csv.DictReader((tmp_path / "out" / "events.csv").read_text().splitlines())
    assert event["status"] == "served"
    assert b"served" in (tmp_path / "out" / "bag" / "bag_0.mcap").read_bytes()
