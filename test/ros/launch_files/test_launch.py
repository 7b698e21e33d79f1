"""The launch files, under the real `ros2 launch`."""

import re
import shutil
import subprocess

import pytest
from launched import launched, started
from running_fleet import node_command
from support import ROOT, at, read_rows, wait_for

from fleetsense.client import FleetClient
from fleetsense.dispatch.messages import Status
from fleetsense.record.folder import read_summary
from fleetsense.runner.isolation import claim_domain, loopback_environment

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not on PyPI"),
]

LAUNCH = ["ros2", "launch", "fleetsense_ros"]
AS_DRIVERS = "-p", "real_stamps:=true", "-r", "/fleet/ground_truth:=/truth"


def launch(name, *arguments):
    with claim_domain() as domain:
        options = {"env": loopback_environment(domain), "capture_output": True, "text": True}
        return subprocess.run([*LAUNCH, f"{name}.launch.py", *arguments], timeout=600, **options)


def test_the_launch_file_runs_a_mission_to_its_end(write_scenario, tmp_path):
    scenario = write_scenario(
        events=[at(1, 2, 1)], faults=[{"at": 5, "kill": "robot2"}], duration=40
    )
    done = launch("fleet", f"scenario:={scenario}", f"out:={tmp_path / 'out'}", "speed:=4")
    assert done.returncode == 0, done.stdout
    (event,) = read_rows(tmp_path / "out" / "events.csv")
    assert (event["status"], event["robot"]) == ("served", "robot1")
    assert read_rows(tmp_path / "out" / "alarms.csv")[-1]["state"] == "failed"


def test_the_launch_file_runs_a_users_algorithm_and_refuses_one_that_is_missing(
    write_scenario, tmp_path
):
    keys = {"robots": {"poses": [[1, 1], [3, 1]]}, "deploy": {"algorithm": "none"}, "duration": 20}
    scenario = write_scenario(**keys, dispatch={"algorithm": "mine:last"}, events=[at(3, 1.6, 1)])
    arguments = "fleet", f"scenario:={scenario}", f"out:={tmp_path / 'out'}", "speed:=8"
    done = launch(*arguments)
    assert done.returncode != 0
    assert "'mine:last' needs the module 'mine'" in done.stdout + done.stderr
    assert not (tmp_path / "out").exists()

    (tmp_path / "mine.py").write_text("def last(problem):\n    return [[], [0]]\n")
    done = launch(*arguments)
    assert done.returncode == 0, done.stdout
    (event,) = read_rows(tmp_path / "out" / "events.csv")
    assert (event["status"], event["robot"]) == ("served", "robot2")


@pytest.mark.parametrize("name", ["base", "fleet", "gazebo", "replay", "robot"])
def test_every_argument_is_described_and_documented(name):
    done = launch(name, "--show-args")
    arguments = re.findall(r"^    '(\w+)':", done.stdout, re.M)
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert "scenario" in arguments
    assert "no description" not in done.stdout
    assert [name for name in arguments if not re.search(rf"`{name}`|{name}:=", manual)] == []


@pytest.mark.skipif(bool(shutil.which("gz")), reason="Gazebo is installed")
def test_a_missing_package_is_named_with_its_install_command(tmp_path):
    done = launch("gazebo", f"out:={tmp_path / 'out'}")
    assert done.returncode != 0
    assert "sudo apt install ros-$ROS_DISTRO-ros-gz" in done.stdout + done.stderr
    assert not (tmp_path / "out").exists()


def test_a_base_and_a_robot_serve_an_event(write_scenario, tmp_path):
    path = write_scenario(robots={"poses": [[1, 1]]}, events=[at(20, 2, 1)], duration=45)
    scenario, out = f"scenario:={path}", tmp_path / "out"
    # The world stands for the robot's drivers. The fleet runs on the calendar's time.
    endless = write_scenario("drivers.yaml", robots={"poses": [[1, 1]]}, duration="endless")
    drivers = node_command("world", "-p", f"scenario:={endless}", *AS_DRIVERS)
    with (
        claim_domain() as domain,
        launched(domain, "robot", scenario, "name:=robot1"),
        launched(domain, "base", scenario, f"out:={out}", "dashboard:=off"),
        subprocess.Popen(drivers, env=loopback_environment(domain)) as world,
    ):
        try:
            wait_for((out / "report.html").exists, "the mission's end")
        finally:
            world.terminate()
    (event,) = read_rows(out / "events.csv")
    assert event["status"] == "served"
    assert 20 < float(event["served_at"]) < 45


def test_a_stranger_joins_and_a_base_that_is_launched_again_goes_on(write_scenario, tmp_path):
    drivers = write_scenario("drivers.yaml", robots={"poses": [[1, 1], [5, 3]]}, duration=3600)
    path = write_scenario(robots={"poses": [[1, 1]], "admit": "any"}, deploy={"algorithm": "none"})
    scenario, out = f"scenario:={path}", tmp_path / "out"
    command = node_command("world", "-p", f"scenario:={drivers}", *AS_DRIVERS)
    with (
        claim_domain() as domain,
        launched(domain, "robot", scenario, "name:=robot1"),
        launched(domain, "robot", scenario, "name:=robot2", "pose:=5 3 0"),
        started(command, domain),
        FleetClient(domain, timeout=120) as fleet,
    ):
        for name, x in ("before", 4.4), ("after", 5.2):
            with launched(domain, "base", scenario, f"out:={out}", "dashboard:=off"):
                wait_for(lambda: len(fleet.status().nodes) == 2, "both robots")
                assert fleet.wait(fleet.raise_event(x, 3, id=name), 120).status is Status.SERVED
                table = out / "events.csv"
                wait_for(lambda t=table: t.exists() and "pending" not in t.read_text(), "its row")
                wait_for(lambda t=table, name=name: name in t.read_text(), "its row")
    events = read_rows(out / "events.csv")
    assert [(row["id"], row["robot"]) for row in events] == [
        ("before", "robot2"),
        ("after", "robot2"),
    ]
    assert float(events[0]["served_at"]) < float(events[1]["time"])
    assert len(read_summary(out)["gaps"]) == 1
    refused = launch("fleet", scenario, f"out:={out}")
    assert refused.returncode != 0
    assert "overwrite" in refused.stdout + refused.stderr
    assert read_rows(out / "events.csv") == events
