"""The Nav2 driver against a real action server. Numbers are those of the known pitfalls."""

import math
import signal

import pytest
from action_msgs.srv import CancelGoal
from fleetsense_ros.msg import FleetStop
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from fleetsense.ros.topics import LATEST

pytestmark = [pytest.mark.ros, pytest.mark.kilted, pytest.mark.usefixtures("interfaces")]

ACTION = "/robot1/navigate_to_pose"


class Navigator:
    """Behaves as Nav2's does: a new goal aborts the one before, with no error code."""

    def __init__(self, bench, mood="drives", on_cancel=lambda goal: CancelResponse.ACCEPT):
        from nav2_msgs.action import NavigateToPose

        self.mood, self.requests, self.endings = mood, [], []
        self._kind, self._bench, self._current = NavigateToPose, bench, None
        self._server = ActionServer(
            bench.probe.node,
            NavigateToPose,
            ACTION,
            self._execute,
            goal_callback=self._consider,
            cancel_callback=on_cancel,
            callback_group=ReentrantCallbackGroup(),
        )
        bench.each_step.append(self._step)

    @property
    def is_busy(self):
        return self._current is not None

    def _consider(self, request):
        self.requests.append(request.pose)
        return GoalResponse.REJECT if self.mood == "rejects" else GoalResponse.ACCEPT

    async def _execute(self, goal):
        if self._current:
            self._end("superseded")
        ending = Future(executor=self._bench.probe.node.executor)
        self._current = goal, ending
        how = await ending
        {"succeeded": goal.succeed, "cancelled": goal.canceled}.get(how, goal.abort)()
        return self._kind.Result(error_code=208 if how == "aborted" else 0)

    def _end(self, how):
        (_, ending), self._current = self._current, None
        self._bench.velocity = 0.0, 0.0
        self.endings.append(how)
        ending.set_result(how)

    def _step(self):
        if self._current is None:
            return
        goal = self._current[0]
        place = goal.request.pose.pose.position
        if goal.is_cancel_requested:
            self._end("cancelled")
        elif self.mood == "aborts":
            self._end("aborted")
        elif math.dist(self._bench.pose.xy, (place.x, place.y)) < 0.25:
            self._end("succeeded")
        elif self.mood == "drives":
            self._bench.velocity = 0.2, 0.0
            goal.publish_feedback(self._kind.Feedback())


@pytest.fixture
def robot(bench):
    return bench({"drive": "nav2"}, topic="cmd_vel_nav")


def test_7_and_11_a_late_nav2_is_taken_on_and_the_pose_stays_fresh_as_it_drives(robot):
    poses = robot.probe.collect(PoseStamped, "/robot1/pose", 100)
    robot.post(3, 2)
    robot.until_trouble("Nav2 is not ready")
    assert robot.pose.xy == (1, 2)

    nav2 = Navigator(robot)
    robot.until_stage("done")
    assert nav2.endings[-1] == "succeeded"
    assert (nav2.requests[0].header.frame_id, nav2.requests[0].pose.position.x) == ("map", 3)
    assert robot.pose.xy == pytest.approx((3, 2), abs=0.1), "the last stretch is the robot's own"
    assert len({p.pose.position.x for p in poses if 1.2 < p.pose.position.x < 2.7}) > 5


def test_9_a_superseded_goal_is_no_failure_but_three_aborts_are(robot):
    nav2 = Navigator(robot)
    for x in (20, 22, 24, 26, 28):
        robot.post(x, 2)
        robot.until(lambda x=x: nav2.is_busy and nav2.requests[-1].pose.position.x == x, "a goal")
    robot.until_stage("underway")
    assert "superseded" in nav2.endings

    nav2.mood = "aborts"
    robot.until_stage("blocked")
    robot.run_for(8)
    assert nav2.endings.count("aborted") == 3
    assert not robot.state.trouble.count("Nav2")


@pytest.mark.parametrize(("mood", "trouble"), [("rejects", "rejects"), ("silent", "not answer")])
def test_9_rejection_and_silence_put_the_robot_out_of_order_until_nav2_is_back(
    robot, mood, trouble
):
    nav2 = Navigator(robot, mood)
    robot.post(20, 2)
    robot.until_trouble(trouble)
    robot.until(lambda: not nav2.is_busy, "the goal's cancellation")
    assert robot.state.activity == "stopped"
    nav2.mood = "drives"
    robot.until(lambda: robot.pose.x > 1.5, "another try")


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


def test_10_a_goal_cancelled_from_outside_holds_the_robot(robot):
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
