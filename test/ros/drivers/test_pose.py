"""A robot that goes by odometry, whose driver and whose computer restart."""

import json
import math
import subprocess

import pytest
from support import FLEETSENSE

from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.runner.isolation import loopback_environment

pytestmark = pytest.mark.ros


def set_odometry(robot, reading):
    """The robot stays where it is."""
    robot.start, robot.odometry = robot.pose.compose(reading.inverse()), reading


def give_pose(robot, *pose):
    domain = robot.probe.node.context.get_domain_id()
    command = [*FLEETSENSE, "pose", "robot1", *map(str, pose), "--domain", str(domain)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(
        [*command, "--timeout", "120"], env=loopback_environment(domain), **pipes
    ) as given:
        robot.until(lambda: given.poll() is not None, "the command")
        return given.returncode, given.stdout.read()


def test_it_reaches_the_true_place_or_is_lost_until_it_is_given_its_pose(bench, tmp_path):
    file = tmp_path / "pose.json"
    earlier_world = {"pose": [9, 3, 1], "odometry": [8, 1, 1], "time": 1e6}
    file.write_text(json.dumps({"format": "fleetsense-pose", "version": 1, **earlier_world}))
    # Its scans show nothing, so odometry alone must do.
    robot = bench(parameters=[f"pose_file:={file}"])
    set_odometry(robot, Pose(2.0, -1.0, 0.5))
    robot.post(2.5, 2.5)
    robot.until(lambda: robot.pose.x > 1.6, "the drive")
    set_odometry(robot, ORIGIN)
    robot.until_stage("done")
    assert math.dist(robot.pose.xy, (2.5, 2.5)) < 0.3
    robot.until(lambda: json.loads(file.read_text())["pose"][0] > 2.3, "the pose file")

    robot.process.terminate()
    robot.process.wait()
    set_odometry(robot, ORIGIN)
    robot.start_again()
    robot.post(3.5, 2)
    robot.until_trouble("lost: ")
    assert robot.odometry == ORIGIN

    code, said = give_pose(robot, -5, 2, 0)
    assert (code, "still reports: lost: " in said) == (1, True), said
    code, said = give_pose(robot, *robot.pose)
    assert (code, said.startswith("robot1 is at")) == (0, True), said
    robot.until_stage("done")
    assert math.dist(robot.pose.xy, (3.5, 2)) < 0.15
