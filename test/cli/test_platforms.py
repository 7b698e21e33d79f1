"""An old ROS is refused by name, and advice on libraries suits the Python that runs."""

import os
import subprocess
import sys

import pytest
from support import ROOT

from fleetsense.core.packages import BAG_READER, how_to_add


def on_humble(*arguments, **more):
    environment = os.environ | {"ROS_DISTRO": "humble"} | more
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    "arguments",
    [
        ("-m", "fleetsense", "--help"),
        ("-m", "fleetsense.ros", "robot"),
        (ROOT / "scripts" / "fleetsense", "status"),
        ("-c", "import fleetsense.ros.launch"),
    ],
)
def test_humble_is_named_before_its_old_libraries_fail(tmp_path, arguments):
    (tmp_path / "shapely.py").write_text("__version__ = '1.8.0'")
    done = on_humble(*arguments, PYTHONPATH=str(tmp_path))
    assert done.returncode == 1
    assert "does not run on ROS 2 Humble; it needs Jazzy" in done.stderr
    assert "ImportError" not in done.stderr
    assert ("Traceback" in done.stderr) == (arguments[0] == "-c")


def test_with_newer_libraries_only_what_needs_ros_is_refused():
    assert on_humble("-m", "fleetsense", "--help").returncode == 0
    assert on_humble("-m", "fleetsense.ros", "robot").stderr.startswith("error: Fleetsense does")


def test_pip_is_never_advised_for_the_systems_python(monkeypatch):
    monkeypatch.setattr(sys, "base_prefix", sys.prefix)
    steps = how_to_add(" ".join(BAG_READER)).splitlines()[1:-1]
    assert steps[-1].strip().startswith("~/fleetsense-env/bin/pip install rosbags")
    manual = (ROOT / "docs" / "install.md").read_text()
    assert all(step.strip() in manual for step in steps)
