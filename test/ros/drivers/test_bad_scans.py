"""The fastest model among bad scans, and the scan that Nav2 gets."""

import math
from array import array
from types import SimpleNamespace

import pytest
from bench import STEP, Bench
from geometry_msgs.msg import TwistStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from fleetsense.ros.conversions import to_seconds

pytestmark = pytest.mark.ros


def filled(value, count=360):
    return lambda scan: setattr(scan, "ranges", array("f", [value] * count))


def stamped_a_minute_ago(scan):
    scan.header.stamp.sec -= 60


def nothing_ahead(scan):
    scan.ranges[:30] = scan.ranges[-30:] = array("f", [math.nan] * 30)


FAULTS = [
    (filled(math.nan), "all NaN"),
    (filled(0.0), "no echo"),
    (filled(-math.inf), "too close"),
    (filled(1.0, 0), "empty"),
    (filled(0.1), "too close"),
    (stamped_a_minute_ago, "stamps"),
    (nothing_ahead, "nothing ahead"),
    (None, "no fresh scan"),
]


@pytest.fixture
def robot(bench, monkeypatch):
    """Its clock waits for its commands, so that distances do not depend on the computer's load."""
    step, commands, skipped = Bench._step, [], [0]

    def step_when_answered(bench):
        is_late = commands and to_seconds(commands[-1].header.stamp) < bench.time - 1.5 * STEP
        skipped[0] = skipped[0] + 1 if is_late and skipped[0] < 100 else 0
        if not skipped[0]:
            step(bench)

    monkeypatch.setattr(Bench, "_step", step_when_answered)
    settings = {"prefixed_frames": True, "scan_mask": "3 to -3", "walls_echo": False}
    robot = bench({"model": "turtlebot4", "full_percentage": 100, **settings})
    robot.probe.node.create_subscription(TwistStamped, "/robot1/cmd_vel", commands.append, 10)
    outlet, robot.spoil = robot._scan, lambda scan: None

    def publish(scan):
        scan.range_min = 0.15
        if robot.spoil is not None:
            robot.spoil(scan)
            outlet.publish(scan)

    robot._scan = SimpleNamespace(publish=publish)
    return robot


def test_it_stands_within_35_cm_and_nav2_gets_a_mended_scan(robot):
    relayed = robot.probe.collect(LaserScan, "/robot1/scan_nav2", qos_profile_sensor_data)
    scan = robot.until(lambda: relayed and relayed[-1], "a scan for Nav2")
    assert scan.header.frame_id == "robot1/base_scan"
    assert [beam for beam, reach in enumerate(scan.ranges) if reach != math.inf] == [
        *range(172, 189)
    ]

    robot.post(25, 2)
    for spoil, words in FAULTS:
        robot.until(lambda: not robot.state.trouble, "the end of the trouble")
        robot.until_speed(0.31)
        good, robot.spoil, before = robot.spoil, spoil, robot.pose.x
        robot.until_trouble(words)
        print(f"{words}: {robot.pose.x - before:.3f} m")
        assert robot.velocity == (0, 0)
        assert robot.pose.x - before < 0.35, words
        robot.spoil = good
    robot.until_speed(0.31)
