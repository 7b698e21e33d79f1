"""The robot's process before real action servers with a Create 3's and Nav2's interfaces."""

import math
import os
import subprocess

import pytest
from fleetsense_ros.msg import FleetStop
from geometry_msgs.msg import TwistStamped
from running_fleet import node_command
from stand_in_docks import Create3, DockingServer
from stand_in_nav2 import Navigator

from fleetsense.ros.conversions import from_pose
from fleetsense.ros.topics import LATEST
from fleetsense.runner.isolation import claim_domain, loopback_environment

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("interfaces")]

DOCK = (1.0, 2.0)
KEYS = {"docks": [[*DOCK, 0.0]]}


def test_a_turtlebot4_leaves_its_dock_heeds_its_guards_and_docks_again(bench):
    robot = bench({"model": "turtlebot4"}, keys=KEYS, also=["brake"])
    robot.percentage, robot.scan_frame = 0.9, "lidar"
    base, node = Create3(robot, DOCK), robot.probe.node
    commands = robot.probe.collect(TwistStamped, "/robot1/cmd_vel", 1000)
    stopper = node.create_publisher(FleetStop, "/fleet/stopped", LATEST)
    robot.until(lambda: robot.state.activity == "idle", "rest with no scan")
    robot.until(lambda: node.count_subscribers("/robot1/manoeuvring"), "the brake")
    assert not base.requests

    base.failures, base.is_stalled = 1, True
    robot.post(0.4, 1.2)
    robot.until_trouble("cannot undock: the base gave up")
    robot.until(lambda: base.is_busy and base.endings, "a second try")

    def is_left_alone():
        before = len(commands)
        robot.run_for(2)
        return len(commands) == before

    robot.until(is_left_alone, "silence on cmd_vel")
    assert base.is_busy
    stopper.publish(FleetStop(stopped=True))
    robot.until(lambda: base.endings[-1] == "cancelled", "the stop")
    base.is_stalled = False
    stopper.publish(FleetStop(stopped=False))
    robot.until_stage("done")
    assert base.endings[-1] == "succeeded"

    base.wheels_enabled, robot.percentage = False, 0.3
    robot.until_trouble("e-stop")
    base.wheels_enabled, base.hazards = True, [0, 4, 5]
    robot.until_trouble("a wheel is off the floor")
    assert robot.velocity == (0, 0)
    base.hazards, base.is_stalled = [0, 5], True

    robot.until(lambda: base.is_busy, "the dock action")
    robot.process.kill()
    robot.until(lambda: not base.is_busy, "the brake's cancellation")
    assert base.endings[-1] == "cancelled"
    base.is_stalled = False
    robot.start_again()
    robot.until(lambda: base.is_docked and not base.is_busy, "the dock")
    robot.run_for(4)
    assert (robot.state.activity, robot.state.trouble) == ("recharge", "")


def test_nav2s_docking_server_drives_through_the_gate(bench):
    settings = {"drive": "smoother", "docking": "nav2", "dock_type": "wall"}
    robot = bench(settings, keys=KEYS)
    server = DockingServer(robot, DOCK)
    Navigator(robot)
    robot.post(0.35, 1.7)
    robot.until_stage("done")
    assert server.endings == ["not docked"]

    server.failures, robot.percentage = 1, 50.0
    robot.until_trouble("cannot dock: the dock is not detected (code 904)")
    robot.until(lambda: server.endings[-1] == "succeeded", "the dock")
    goal = server.requests[-1]
    assert not goal.use_dock_id
    assert not goal.navigate_to_staging_pose
    assert (goal.dock_type, goal.dock_pose.header.frame_id) == ("wall", "map")
    assert from_pose(goal.dock_pose.pose) == pytest.approx((*DOCK, 0))

    robot.percentage = 100.0
    robot.until(lambda: server.endings.count("succeeded") == 2, "the way out")
    assert math.dist(robot.pose.xy, DOCK) > 0.7


@pytest.mark.parametrize(
    ("robots", "cure"),
    [
        ({"docking": "create3"}, "sudo apt install ros-$ROS_DISTRO-irobot-create-msgs"),
        ({"docking": "nav2"}, "launch with nav2:=true"),
    ],
)
def test_docking_that_cannot_work_names_its_cure(write_scenario, tmp_path, robots, cure):
    (tmp_path / "irobot_create_msgs.py").write_text("raise ImportError")
    scenario = write_scenario(robots={"count": 1, **robots})
    command = node_command("mobile_sensor", "-r", "__ns:=/robot1", "-p", f"scenario:={scenario}")
    with claim_domain() as domain:
        env = loopback_environment(domain)
        env["PYTHONPATH"] = os.pathsep.join([str(tmp_path), env.get("PYTHONPATH", "")])
        node = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert node.returncode == 2
    assert cure in node.stderr
