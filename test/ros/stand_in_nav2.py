"""Nav2's navigator and AMCL for the bench, with the habits that the real ones have shown."""

import math

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, TwistStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from fleetsense.ros.conversions import from_pose, header, to_pose

ACTION = "/robot1/navigate_to_pose"
NO_VALID_PATH = 208


class Navigator:
    """A goal outlives its client. A new goal aborts the one before, and so does a timeout among
    Nav2's servers, each with no error code.

    Its mood is `drives`, `inactive`, `rejects`, `silent`, `finds no path`, `times out` at once, or
    `stumbles`, which is to time out after each 0.3 m.
    """

    def __init__(
        self,
        bench,
        mood="drives",
        on_cancel=lambda goal: CancelResponse.ACCEPT,
        output="cmd_vel_nav2",
    ):
        from nav2_msgs.action import NavigateToPose

        self.mood, self.requests, self.endings = mood, [], []
        self._kind, self._bench, self._current = NavigateToPose, bench, None
        node = bench.probe.node
        self._server = ActionServer(
            node,
            NavigateToPose,
            ACTION,
            self._execute,
            goal_callback=self._consider,
            cancel_callback=on_cancel,
            callback_group=ReentrantCallbackGroup(),
        )
        node.create_service(GetState, "/robot1/bt_navigator/get_state", self._tell_state)
        self._output = node.create_publisher(TwistStamped, f"/robot1/{output}", 10)
        # The smoother and the collision monitor.
        node.create_subscription(TwistStamped, "/robot1/cmd_vel_nav", self._output.publish, 10)
        bench.each_step.append(self._step)

    @property
    def is_busy(self):
        return self._current is not None

    def _tell_state(self, request, response):
        inactive = self.mood == "inactive"
        state = State.PRIMARY_STATE_INACTIVE if inactive else State.PRIMARY_STATE_ACTIVE
        response.current_state.id = state
        return response

    def _consider(self, request):
        self.requests.append(request.pose)
        return GoalResponse.REJECT if self.mood in ("rejects", "inactive") else GoalResponse.ACCEPT

    async def _execute(self, goal):
        if self._current:
            self._end("superseded")
        ending = Future(executor=self._bench.probe.node.executor)
        self._current, self._began_at = (goal, ending), self._bench.pose.xy
        how = await ending
        {"succeeded": goal.succeed, "cancelled": goal.canceled}.get(how, goal.abort)()
        return self._kind.Result(error_code=NO_VALID_PATH if how == "no path" else 0)

    def _drive(self, speed):
        command = TwistStamped()
        command.twist.linear.x = speed
        self._output.publish(command)

    def _end(self, how):
        (_, ending), self._current = self._current, None
        self._drive(0.0)
        self.endings.append(how)
        ending.set_result(how)

    def _step(self):
        if self._current is None:
            return
        goal, here = self._current[0], self._bench.pose.xy
        place = goal.request.pose.pose.position
        has_stumbled = self.mood == "stumbles" and math.dist(here, self._began_at) > 0.3
        if goal.is_cancel_requested:
            self._end("cancelled")
        elif self.mood == "finds no path":
            self._end("no path")
        elif self.mood == "times out" or has_stumbled:
            self._end("timed out")
        elif math.dist(here, (place.x, place.y)) < 0.25:
            self._end("succeeded")
        elif self.mood != "silent":
            self._drive(0.2)
            goal.publish_feedback(self._kind.Feedback())


class Amcl:
    """Believes the pose that it is given, and gives no transform before that."""

    def __init__(self, bench):
        from tf2_msgs.msg import TFMessage

        self.told, self.correction, self.delay = [], None, 0.0
        self._kind, self._bench = TFMessage, bench
        node = bench.probe.node
        self._tf = node.create_publisher(TFMessage, "/robot1/tf", 100)
        node.create_subscription(PoseWithCovarianceStamped, "/robot1/initialpose", self._take, 10)
        bench.each_step.append(self._step)

    def restart(self):
        self.told, self.correction = [], None

    def _take(self, message):
        self.told.append(from_pose(message.pose.pose))
        self.correction = self.told[-1].compose(self._bench.odometry.inverse())

    def _step(self):
        time = self._bench.time - self.delay
        links = [link(time, "odom", "base_footprint", self._bench.odometry)]
        if self.correction:
            links.append(link(time + 1, "map", "odom", self.correction))
        for each in links:
            self._tf.publish(self._kind(transforms=[each]))


def link(time, parent, child, pose):
    made = TransformStamped(header=header(time, parent), child_frame_id=child)
    made.transform.translation.x, made.transform.translation.y = pose.xy
    made.transform.rotation = to_pose(pose).orientation
    return made
