"""Builds the committed tree as users do, and runs missions away from the checkout."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.packaging

ROOT = Path(__file__).parents[2]
SCENARIO = """
field: {size: [4, 3]}
robots: {count: 2}
events: [{time: 1, x: 2, y: 1}]
duration: 30
"""
GIT_URL = f"git+{ROOT.as_uri()}"


class Environment:
    def __init__(self, folder):
        self.folder, self.prefix = folder, folder / "env"
        # Each environment finds its own ROS libraries only if it inherits none.
        inherited = ("_ROS_WHEELS", "LD_LIBRARY_PATH", "AMENT_", "PYTHONPATH")
        self.variables = {k: v for k, v in os.environ.items() if not k.startswith(inherited)}
        self.variables["PATH"] = f"{self.prefix / 'bin'}{os.pathsep}{os.environ['PATH']}"
        (folder / "scenario.yaml").write_text(SCENARIO)
        self.run(sys.executable, "-m", "venv", self.prefix)

    def run(self, *command, expect=0):
        done = subprocess.run(
            command, cwd=self.folder, env=self.variables, capture_output=True, text=True
        )
        assert done.returncode == expect, (done.stdout + done.stderr)[-5000:]
        return done

    def serves_the_event(self, *command):
        self.run(*command)
        return (
            next(csv.DictReader((self.folder / "out" / "events.csv").read_text().splitlines()))[
                "status"
            ]
            == "served"
        )


def requirements(table):
    """The pinned requirements that pyproject.toml lists under this name."""
    block = re.search(
        rf"^{table} = \[$(.*?)^\]", (ROOT / "pyproject.toml").read_text(), re.M | re.S
    )
    return re.findall(r'"(.+)"', block[1])


def test_a_wheel_built_from_the_git_url_runs_a_mission(tmp_path):
    env = Environment(tmp_path)
    env.run("pip", "wheel", "--no-deps", "--wheel-dir", "wheels", GIT_URL)
    env.run("pip", "install", *(tmp_path / "wheels").glob("*.whl"))
    assert env.serves_the_event(
        "fleetsense", "run", "scenario.yaml", "--out", "out", "--speed", "8"
    )
    env.run("fleetsense", "check", env.prefix / "share" / "fleetsense_ros" / "config" / "demo.yaml")


def test_where_ros_has_no_wheels_the_library_and_sim_install(tmp_path):
    env = Environment(tmp_path)
    env.run("pip", "install", *(r for r in requirements("dependencies") if ";" not in r))
    # To pip and to the build, this machine is then an i686, for which ROS has no wheels.
    env.run("setarch", "i686", "pip", "install", GIT_URL)
    assert "rclpy" not in env.run("pip", "list").stdout
    assert env.serves_the_event("fleetsense", "sim", "scenario.yaml", "--out", "out")
    run = env.run("fleetsense", "run", "scenario.yaml", "--out", "out", expect=1)
    assert "needs ROS 2" in run.stderr
