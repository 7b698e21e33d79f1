"""A robot's pose from tf, and what it tells an AMCL that starts."""

import math

import numpy as np
import pytest
from bench import START
from stand_in_nav2 import Amcl, link

from fleetsense import Field
from fleetsense.core.geometry import ORIGIN, Pose
from fleetsense.sim.lidar import Lidar

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("interfaces")]


@pytest.fixture
def robot(bench, tmp_path):
    parameters = ["start_amcl:=true", f"pose_file:={tmp_path / 'pose.json'}"]
    robot = bench({"pose_from": "tf"}, parameters=parameters)
    lidar = Lidar(Field.rectangle(30, 4).free, 3.5)

    def scan():
        robot.ranges = lidar.scan(robot.pose, np.empty((0, 2)), 0.11, math.inf).tolist()

    robot.each_step.append(scan)
    robot.amcl = Amcl(robot)
    return robot


def drive_away(robot):
    robot.post(4, 1)
    robot.until_stage("done")
    assert robot.amcl.told[0] == pytest.approx(START)
    robot.run_for(3)


def told_again(robot):
    robot.until(lambda: robot.amcl.told, "a pose for AMCL")
    return robot.amcl.told[0]


def test_a_restarted_amcl_is_told_where_the_robot_is_and_so_is_that_of_a_new_launch(robot):
    drive_away(robot)
    robot.amcl.restart()
    assert told_again(robot) == pytest.approx(robot.pose, abs=0.1)

    robot.process.terminate()
    robot.process.wait()
    robot.amcl.restart()
    robot.start_again()
    assert told_again(robot) == pytest.approx(robot.pose, abs=0.1)


def test_a_robot_that_was_carried_off_while_it_was_down_stands_and_says_that_it_is_lost(robot):
    drive_away(robot)
    robot.process.terminate()
    robot.process.wait()
    robot.amcl.restart()
    robot.start, robot.odometry = Pose(29.0, 3.5, 1.0), ORIGIN
    robot.start_again()
    robot.until_diagnosed("lost: ")
    assert robot.amcl.told == []
    assert robot.odometry == ORIGIN

    robot.amcl.correction = robot.start
    robot.until(lambda: robot.pose.x < 28, "the drive, once a person has given the pose")


def test_transforms_that_keep_coming_but_late_stop_the_robot_without_blaming_the_scan(robot):
    robot.post(25, 2)
    robot.until_speed(0.22)
    robot.amcl.delay = 3.0
    robot.until_trouble("stale pose")
    robot.until_diagnosed("its latest transform is old")
    assert robot.velocity == (0, 0)
    assert "synchronise" not in robot.state.trouble
    robot.amcl.delay = 0.0
    robot.until_speed(0.22)


def test_a_flood_of_transforms_does_not_hide_the_pose(robot):
    from tf2_msgs.msg import TFMessage

    tf = robot.probe.node.create_publisher(TFMessage, "/robot1/tf", 100)

    def flood():
        wheel = TFMessage(transforms=[link(robot.time, "base_footprint", "wheel", ORIGIN)])
        for _ in range(60):
            tf.publish(wheel)

    robot.each_step.append(flood)
    robot.post(4, 2)
    robot.until_stage("done")
    assert robot.pose.xy == pytest.approx((4, 2), abs=0.15)
