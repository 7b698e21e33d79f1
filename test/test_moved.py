"""Modules and classes that have moved still import from where they were."""

import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec

import pytest

from fleetsense._moved import MOVED, RENAMED


@pytest.mark.parametrize(("old", "present"), MOVED.items())
def test_an_old_path_gives_the_present_module(old, present):
    if present.startswith("ros."):
        pytest.importorskip("launch" if present.startswith("ros.launch.") else "rclpy")
    assert import_module(f"fleetsense.{old}") is import_module(f"fleetsense.{present}")


def test_every_present_path_exists_even_where_it_cannot_be_imported():
    assert [
        path for path in [*MOVED.values(), *RENAMED] if not find_spec(f"fleetsense.{path}")
    ] == []


@pytest.mark.parametrize("path", RENAMED)
def test_an_old_name_gives_the_present_class(path):
    module = import_module(f"fleetsense.{path}")
    for old, present in RENAMED[path].items():
        assert getattr(module, old).__name__ == present


@pytest.mark.parametrize(
    "arguments",
    [
        ["-c", "import fleetsense.dispatch.desk; fleetsense.dispatch.desk.Desk.wake"],
        ["-c", "from fleetsense.ros import processes; processes.fleet_processes"],
        ["-c", "from fleetsense.deploy.deployer import Brief"],
        ["-m", "fleetsense.ros.supervisor"],
    ],
)
def test_an_old_path_works_as_a_programs_first_import(arguments):
    subprocess.run([sys.executable, *arguments], check=True)


def test_a_scenario_still_builds_its_protocols(simulate):
    sensors, deploy = {"positions": [[1, 1]]}, {"algorithm": "lloyd"}
    scenario = simulate(sensors=sensors, deploy=deploy).scenario
    built = {
        "MobileSensor": scenario.make_mobile_sensor("robot1", pilot=None),
        "Lloyd": scenario.make_deployment(name="robot1"),
        "Monitor": scenario.make_monitor("robot1"),
        "Sink": scenario.make_sink(True),
        "StaticSensor": scenario.make_static_sensor("sensor1"),
        "MissionPlanner": scenario.make_mission_planner(),
        "DispatchServer": scenario.make_desk(),
        "Head": scenario.make_head("sensor1"),
    }
    assert [type(protocol).__name__ for protocol in built.values()] == list(built)
