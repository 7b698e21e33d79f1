"""The brake, before a base that drives on with its last command."""

import pytest
from geometry_msgs.msg import Twist, TwistStamped, Vector3

from fleetsense.runner.isolation import loopback_environment
from fleetsense.runner.processes import Process
from fleetsense.runner.supervisor import alongside

pytestmark = pytest.mark.ros


def test_the_brake_stops_a_robot_whose_process_is_killed(bench):
    robot = bench(also=["brake"])
    robot.post(25, 2)
    robot.until(lambda: robot.probe.node.count_publishers("/robot1/cmd_vel") == 2, "the brake")
    robot.until(lambda: robot.pose.x > 2, "the drive")
    robot.process.kill()
    robot.until_speed(0)


def test_a_brake_that_never_heard_the_robot_stops_it_and_yields_to_a_driver(bench, tmp_path):
    robot = bench()
    node = robot.probe.node
    robot.post(25, 2)
    robot.until_speed(0.22)
    robot.process.kill()
    robot.process.wait()
    robot.run_for(2)
    assert robot.velocity[0] > 0

    parameters = {"scenario": str(tmp_path / "scenario.yaml"), "use_sim_time": True}
    brake = Process("brake", parameters, "robot1")
    with alongside([brake], loopback_environment(node.context.get_domain_id()), tmp_path):
        robot.until_speed(0)
        # As if that stop had been lost, or overtaken by a late command.
        robot.velocity = 0.22, 0.0
        robot.until_speed(0)

        commands = robot.probe.collect(TwistStamped, "/robot1/cmd_vel", 100)
        driver = node.create_publisher(TwistStamped, "/robot1/cmd_vel", 10)
        creep = TwistStamped(twist=Twist(linear=Vector3(x=0.01)))
        robot.each_step.append(lambda: driver.publish(creep))
        robot.until(lambda: commands[-50:] == [creep] * 50, "five seconds with no stop")
