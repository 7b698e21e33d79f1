"""A robot's process among drivers that differ or are miswired."""

import math

import pytest
from fleetsense_ros.msg import FleetStop
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from stand_in_nav2 import link

from fleetsense.core.geometry import Pose
from fleetsense.ros.conversions import header, to_pose
from fleetsense.ros.topics import LATEST
from fleetsense.runner.isolation import loopback_environment
from fleetsense.runner.processes import Process
from fleetsense.runner.supervisor import alongside

pytestmark = pytest.mark.ros


def test_a_second_clock_is_reported_until_it_goes(bench):
    robot = bench()
    second = robot.probe.node.create_publisher(Clock, "/clock", 1)
    robot.until_diagnosed("/clock has 2 publishers")
    robot.diagnostics.clear()
    robot.probe.node.destroy_publisher(second)
    robot.until_diagnosed("in order")


def test_a_jump_back_of_the_clock_is_survived(bench):
    robot = bench()
    robot.post(3, 2)
    robot.until(lambda: robot.pose.x > 1.5, "the drive")
    robot.time = 1.0
    robot.until_stage("done")
    assert robot.time < 100, "it waited for the clock to come back"


def test_the_wrong_twist_is_reported_with_the_discovery_settings(bench):
    robot = bench(base=Twist)
    robot.post(3, 2)
    status = robot.until_diagnosed("takes Twist on /robot1/cmd_vel, not TwistStamped")
    assert "set robots.stamped_cmd_vel to false" in status.message
    assert {"ROS_DOMAIN_ID", "RMW_IMPLEMENTATION"} <= {value.key for value in status.values}
    robot.until_trouble("stuck")


def test_the_battery_follows_this_robots_own_scale(bench):
    robot = bench({"capacity": 1000, "except": [{"name": "robot1", "full_percentage": 1}]})
    for percentage, joules in ((0.82, 750), (1.07, 1000), (math.nan, None), (0.46, 250)):
        robot.percentage = percentage
        robot.run_for(1)
        if joules is None:
            robot.until_trouble("stale battery reading")
        else:
            robot.until(lambda j=joules: robot.state.energy == pytest.approx(j), f"{joules} J")


@pytest.mark.usefixtures("interfaces")
@pytest.mark.parametrize(("space", "prefix"), [("/robot1", ""), ("", "robot1/")])
def test_tf_gives_the_pose_and_the_lidars_place_in_either_style(bench, space, prefix):
    from tf2_msgs.msg import TFMessage

    robot = bench({"pose_from": "tf"})
    publisher = robot.probe.node.create_publisher
    own, shared = publisher(TFMessage, f"{space}/tf", 10), publisher(TFMessage, "/tf", 10)
    odom, base = f"{prefix}odom", f"{prefix}base_footprint"
    corrections = []

    def broadcast():
        moved = link(robot.time, odom, base, robot.odometry)
        own.publish(TFMessage(transforms=[*corrections, moved]))
        others = [("map", "robot2/odom"), ("robot2/odom", "robot2/base_footprint"), ("map", "odom")]
        shared.publish(TFMessage(transforms=[link(robot.time, *o, Pose(9, 3, 1)) for o in others]))

    robot.each_step.append(broadcast)
    robot.until_diagnosed("no transform leads from 'map' to 'odom' on /robot1/tf")
    corrections.append(link(1e6, "map", odom, Pose(5.0, 1.0, 0.0)))
    robot.until(lambda: robot.state.position.x == pytest.approx(5), "the pose")

    backwards = link(0, base, f"{prefix}base_scan", Pose(0.0, 0.0, math.pi))
    publisher(TFMessage, f"{space}/tf_static", LATEST).publish(TFMessage(transforms=[backwards]))
    robot.post(25, 1)
    robot.until_speed(0.22)
    robot.ranges[180] = 0.13
    robot.until_speed(0)
    assert robot.state.position.y == pytest.approx(1, abs=0.05)


def test_a_costmap_that_listens_to_nothing_is_reported(bench):
    robot = bench({"drive": "smoother"}, topic="cmd_vel_nav")
    context = robot.probe.node.context
    costmap = Node("local_costmap", namespace="/robot1/local_costmap", context=context)
    costmap.create_subscription(LaserScan, "/scan", print, 1)
    robot.until_diagnosed("local_costmap is blind: nothing publishes /scan")
    costmap.destroy_node()
    robot.post(2, 2)
    robot.until_stage("done")


def test_a_frozen_pose_stops_the_robot_and_keeps_its_own_stamp(bench):
    robot = bench()
    poses = robot.probe.collect(PoseStamped, "/robot1/pose", 10)
    robot.post(25, 2)
    robot.until_speed(0.22)
    robot.odometry_stamp = frozen = float(math.ceil(robot.time))
    robot.until_trouble("stale pose")
    robot.until_speed(0)
    robot.until(lambda: poses and poses[-1].header.stamp == header(frozen, "").stamp, "its stamp")


def test_amcl_corrects_the_pose_and_the_wrong_qos_is_reported(bench):
    robot = bench({"pose_from": "amcl"})
    node, fix = robot.probe.node, PoseWithCovarianceStamped(header=header(1.0, "map"))
    fix.pose.pose = to_pose(Pose(10.0, 1.0, 0.0))
    volatile = node.create_publisher(PoseWithCovarianceStamped, "/robot1/amcl_pose", 1)
    robot.until_diagnosed("the QoS of /robot1/amcl_pose does not match")
    node.destroy_publisher(volatile)
    node.create_publisher(PoseWithCovarianceStamped, "/robot1/amcl_pose", LATEST).publish(fix)
    robot.post(25, 1)
    robot.until(lambda: robot.state.position.x > 11, "odometry on top of the fix")
    robot.until_trouble("stale pose")
    assert robot.state.position.x < 12, "AMCL has been silent for too long"


def test_a_turtlebot4s_turned_lidar_stops_it_without_tf(bench):
    robot = bench({"model": "turtlebot4"})
    robot.scan_frame = "rplidar_link"
    robot.post(25, 2)
    robot.until_speed(0.31)
    robot.ranges[270] = 0.24
    robot.until_speed(0)


def test_a_new_sink_takes_over_the_stop_that_a_robot_still_obeys(bench, tmp_path):
    robot = bench(also=["monitor"])
    node = robot.probe.node
    earlier_sink = node.create_publisher(FleetStop, "/fleet/stopped", LATEST)
    earlier_sink.publish(FleetStop(stopped=True))
    robot.until_trouble("held")
    node.destroy_publisher(earlier_sink)
    stops = robot.probe.collect(FleetStop, "/fleet/stopped", LATEST)
    sink = Process("monitor", {"scenario": str(tmp_path / "scenario.yaml"), "use_sim_time": True})
    with alongside([sink], loopback_environment(node.context.get_domain_id()), tmp_path):
        robot.until(lambda: stops and stops[-1].stopped, "the stop")
