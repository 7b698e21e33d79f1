"""Our launch file and our worlds with the real ros_gz."""

import json
import math
import os

import psutil
import pytest
from geometry_msgs.msg import TwistStamped
from launched import in_gazebo, started
from nav_msgs.msg import Odometry
from running_fleet import is_alive, probing
from sensor_msgs.msg import LaserScan
from support import ROOT, wait_for

from fleetsense.cli.main import main
from fleetsense.runner.isolation import claim_domain

pytestmark = pytest.mark.upstream("ros_gz_bridge", "ros_gz_sim")


def test_the_arenas_events_are_all_served(tmp_path):
    out = tmp_path / "out"
    with in_gazebo(ROOT / "worlds" / "arena.scenario.yaml", out) as fleet:
        fleet.until_ready()
        assert fleet.process("parameter_bridge")
        assert fleet.launch.wait() == 0
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["complete"], summary["events"]["served"], summary["contacts"]) == (True, 5, 0)


@pytest.mark.parametrize(
    ("name", "command"), [("gazebo", "gz sim"), ("bridge", "parameter_bridge")]
)
def test_a_death_ends_the_launch_and_leaves_its_results(write_scenario, tmp_path, name, command):
    out = tmp_path / "out"
    with in_gazebo(write_scenario(duration=3600), out) as fleet:
        fleet.until_ready()
        processes = psutil.Process(fleet.launch.pid).children(recursive=True)
        fleet.process(command).kill()
        fleet.launch.wait()
    assert f"Stopping: {name} ended" in out.with_suffix(".log").read_text()
    assert (out / "report.html").exists()
    wait_for(lambda: not any(map(is_alive, processes)), "the end of every process")


def test_a_written_world_runs_under_ros_gz_sims_launch_file(write_scenario, tmp_path, monkeypatch):
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    monkeypatch.setenv("GZ_PARTITION", f"check{os.getpid()}")
    scenario = write_scenario(robots={"poses": [[1, 2, 0]]})
    assert main(["world", str(scenario), "--out", str(tmp_path)]) == 0
    arguments = f"gz_args:=-s -r --headless-rendering {tmp_path}/scenario.sdf"
    server = ["ros2", "launch", "--noninteractive", "ros_gz_sim", "gz_sim.launch.py", arguments]
    bridge = ["ros2", "run", "ros_gz_bridge", "parameter_bridge", "--ros-args"]
    bridge += ["-p", f"config_file:={tmp_path}/scenario.bridge.yaml"]
    with (
        claim_domain() as domain,
        started(server, domain),
        started(bridge, domain),
        probing(domain) as probe,
    ):
        scans = probe.collect(LaserScan, "/robot1/scan", 10)
        poses = probe.collect(Odometry, "/robot1/ground_truth", 10)
        wheels, onward = (
            probe.node.create_publisher(TwistStamped, "/robot1/cmd_vel", 10),
            TwistStamped(),
        )
        onward.twist.linear.x = 0.2
        probe.node.create_timer(0.1, lambda: wheels.publish(onward))
        probe.until(lambda: scans and poses and poses[-1].pose.pose.position.x > 1.5, "the drive")
    beside = round((math.pi / 2 - scans[-1].angle_min) / scans[-1].angle_increment)
    assert scans[-1].ranges[beside] == pytest.approx(2.0, abs=0.05)
