"""The Nav2 driver against a real action server."""

import signal

import pytest
from action_msgs.srv import CancelGoal
from fleetsense_ros.msg import FleetStop
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient, CancelResponse
from rclpy.task import Future
from stand_in_nav2 import ACTION, Navigator

from fleetsense.ros.topics import LATEST

pytestmark = [pytest.mark.ros, pytest.mark.kilted, pytest.mark.usefixtures("interfaces")]


@pytest.fixture
def robot(bench):
    return bench({"drive": "nav2"})


def test_a_late_nav2_is_taken_on_and_the_pose_stays_fresh_as_it_drives(robot):
    poses = robot.probe.collect(PoseStamped, "/robot1/pose", 100)
    robot.post(3, 2)
    robot.until_trouble("Nav2 is not ready")
    assert robot.pose.xy == (1, 2)

    nav2 = Navigator(robot, "inactive")
    robot.until(lambda: robot.probe.node.count_subscribers("/robot1/cmd_vel_nav2"), "discovery")
    robot.run_for(10)
    assert nav2.requests == []
    nav2.mood = "drives"
    robot.until_stage("done")
    assert nav2.endings[-1] == "succeeded"
    assert (nav2.requests[0].header.frame_id, nav2.requests[0].pose.position.x) == ("map", 3)
    assert robot.pose.xy == pytest.approx((3, 2), abs=0.1), "the last stretch is the robot's own"
    assert len({p.pose.position.x for p in poses if 1.2 < p.pose.position.x < 2.7}) > 5


def test_a_superseded_goal_is_no_failure_but_three_missing_paths_are(robot):
    nav2 = Navigator(robot)
    for x in (20, 22, 24, 26, 28):
        robot.post(x, 2)
        robot.until(lambda x=x: nav2.is_busy and nav2.requests[-1].pose.position.x == x, "a goal")
    robot.until_stage("underway")
    assert "superseded" in nav2.endings

    nav2.mood = "finds no path"
    robot.until_stage("blocked")
    robot.run_for(8)
    assert nav2.endings.count("no path") == 3
    assert not robot.state.trouble.count("Nav2")


@pytest.mark.parametrize(
    ("mood", "trouble"),
    [("rejects", "rejects"), ("silent", "not answer"), ("times out", "keeps aborting")],
)
def test_failures_of_nav2s_own_put_the_robot_out_of_order_until_nav2_is_back(robot, mood, trouble):
    nav2 = Navigator(robot, mood)
    robot.post(20, 2)
    robot.until_trouble(trouble)
    robot.until(lambda: not nav2.is_busy, "the goal's cancellation")
    assert robot.state.activity == "stopped"
    nav2.mood = "drives"
    robot.until(lambda: robot.pose.x > 1.5, "another try")


def test_aborts_that_pass_do_not_add_up_while_the_robot_gets_on(bench, capfd):
    robot = bench({"drive": "nav2"})
    nav2 = Navigator(robot, "stumbles")
    robot.post(5.5, 2)
    stages = set()
    robot.each_step.append(lambda: stages.add(robot.state.post_stage))
    robot.until_stage("done")
    assert nav2.endings.count("timed out") > 6
    assert "blocked" not in stages
    assert "Nav2 aborted a goal with code 0" in capfd.readouterr().err


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGSTOP], ids=lambda each: each.name)
def test_nav2_cannot_move_a_robot_whose_process_is_not_alive(bench, ending):
    robot = bench({"drive": "nav2"}, also=["brake"])
    nav2 = Navigator(robot, on_cancel=lambda goal: CancelResponse.REJECT)
    robot.post(25, 2)
    robot.until(lambda: robot.probe.node.count_publishers("/robot1/cmd_vel") == 2, "the brake")
    robot.until_speed(0.2)
    robot.process.send_signal(ending)
    try:
        robot.until_speed(0)
        place = robot.pose
        robot.run_for(5)
        assert nav2.is_busy
        assert robot.pose == place
    finally:
        robot.process.kill()


def test_the_brake_cancels_the_goal_of_a_nav2_that_drives_the_wheels_itself(bench):
    robot = bench({"drive": "nav2"}, also=["brake"])
    nav2 = Navigator(robot, output="cmd_vel")
    robot.post(25, 2)
    # The brake's publisher makes three. After that it has the time to hear the robot.
    robot.until(lambda: robot.probe.node.count_publishers("/robot1/cmd_vel") == 3, "the brake")
    robot.until(lambda: robot.pose.x > 3 and nav2.is_busy, "the drive")
    robot.process.send_signal(signal.SIGSTOP)
    try:
        robot.until(lambda: not nav2.is_busy and robot.velocity == (0, 0), "the stop")
    finally:
        robot.process.send_signal(signal.SIGCONT)
    robot.until(lambda: nav2.is_busy, "a new goal, with no operator")


def test_no_goal_is_sent_while_the_cancelling_of_an_old_one_could_still_hit_it(robot):
    from nav2_msgs.action import NavigateToPose

    node, cancels = robot.probe.node, []
    answer = Future(executor=node.executor)

    async def answer_late(goal):
        cancels.append(goal)
        return await answer

    robot.process.send_signal(signal.SIGSTOP)
    try:
        nav2 = Navigator(robot, "silent", answer_late)
        predecessor = ActionClient(node, NavigateToPose, ACTION)
        robot.until(predecessor.server_is_ready, "the server")
        predecessor.send_goal_async(NavigateToPose.Goal())
        robot.until(lambda: nav2.is_busy, "the old goal")
    finally:
        robot.process.send_signal(signal.SIGCONT)
    robot.post(25, 2)
    robot.until(lambda: cancels and robot.state.post_number, "the request to cancel")
    robot.run_for(8)
    assert len(nav2.requests) == 1
    nav2.mood = "drives"
    answer.set_result(CancelResponse.ACCEPT)
    robot.until(lambda: robot.pose.x > 1.5, "the drive")
    assert nav2.endings[0] == "cancelled"


def test_a_goal_cancelled_from_outside_holds_the_robot(robot):
    nav2, stops = (
        Navigator(robot),
        robot.probe.node.create_publisher(FleetStop, "/fleet/stopped", LATEST),
    )
    robot.post(25, 2)
    robot.until(lambda: robot.pose.x > 1.3, "the drive")
    robot.probe.call(CancelGoal, f"{ACTION}/_action/cancel_goal")
    robot.until_trouble("cancelled from outside")
    asked = len(nav2.requests)
    robot.run_for(10)
    assert len(nav2.requests) == asked
    stops.publish(FleetStop(stopped=False))
    robot.until(lambda: nav2.is_busy, "a new goal")

    stops.publish(FleetStop(stopped=True))
    robot.until(lambda: not nav2.is_busy and robot.state.activity == "held", "the fleet's stop")
    stops.publish(FleetStop(stopped=False))
    robot.until(lambda: nav2.is_busy, "a new goal")
    robot.process.send_signal(signal.SIGINT)
    robot.until(lambda: not nav2.is_busy and robot.process.poll() == 0, "the end of both")
