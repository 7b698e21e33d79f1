"""A Create 3 and Nav2's docking server for the bench, with the habits that their sources show."""

import math

from geometry_msgs.msg import TwistStamped
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import qos_profile_sensor_data
from rclpy.task import Future

from fleetsense.core.geometry import Pose

SPEED = 0.15


class _Dock:
    """Two action servers that move the robot along a line. A goal outlives its client."""

    def __init__(self, bench, place, actions, way_out):
        self.requests, self.endings, self.failures, self.is_stalled = [], [], 0, False
        self._bench, self._place, self._way_out, self._current = bench, place, way_out, None
        self._servers = [
            ActionServer(
                bench.probe.node,
                kind,
                f"/robot1/{name}",
                self._executor(kind, way),
                goal_callback=lambda request, way=way: self._consider(request, way),
                cancel_callback=lambda goal: CancelResponse.ACCEPT,
                callback_group=ReentrantCallbackGroup(),
            )
            for (name, kind), way in zip(actions.items(), (1, -1), strict=True)
        ]
        bench.each_step.append(self._step)

    @property
    def gap(self):
        return math.dist(self._bench.pose.xy, self._place)

    @property
    def is_docked(self):
        return self.gap < 0.08

    @property
    def is_busy(self):
        return self._current is not None

    def _executor(self, kind, way):
        async def execute(goal):
            ending = Future(executor=self._bench.probe.node.executor)
            self._current = goal, way, ending
            how = await ending
            {"succeeded": goal.succeed, "cancelled": goal.canceled}.get(how, goal.abort)()
            return self._result(kind, how)

        return execute

    def _consider(self, request, way):
        self.requests.append(request)
        return GoalResponse.ACCEPT if self._accepts(way) else GoalResponse.REJECT

    def _end(self, how):
        (_, _, ending), self._current = self._current, None
        self._drive(0.0)
        self.endings.append(how)
        ending.set_result(how)

    def _step(self):
        if self._current is None:
            return
        goal, way, _ = self._current
        if goal.is_cancel_requested:
            self._end("cancelled")
        elif self.failures:
            self.failures -= 1
            self._end("failed")
        elif self.is_docked if way > 0 else self.gap > self._way_out:
            self._end("succeeded")
        else:
            self._drive(0.0 if self.is_stalled else way * SPEED)


class Create3(_Dock):
    """It drives by itself, rejects a goal that makes no sense, and has no lidar on the dock."""

    def __init__(self, bench, place):
        from irobot_create_msgs import action, msg

        self.wheels_enabled, self.hazards, self._msg = True, [], msg
        self._outlets = {
            kind: bench.probe.node.create_publisher(
                kind, f"/robot1/{name}", qos_profile_sensor_data
            )
            for kind, name in (
                (msg.DockStatus, "dock_status"),
                (msg.WheelStatus, "wheel_status"),
                (msg.HazardDetectionVector, "hazard_detection"),
            )
        }
        super().__init__(bench, place, {"dock": action.Dock, "undock": action.Undock}, 0.4)
        bench.has_lidar = not self.is_docked

    def _accepts(self, way):
        return not self.is_busy and self.is_docked == (way < 0) and self.gap < 1

    def _result(self, kind, how):
        return kind.Result(is_docked=self.is_docked)

    def _drive(self, speed):
        self._bench.odometry = self._bench.odometry.compose(Pose(0.1 * speed, 0.0, 0.0))

    def _step(self):
        super()._step()
        msg, self._bench.has_lidar = self._msg, not self.is_docked
        detections = [msg.HazardDetection(type=kind) for kind in self.hazards]
        for message in (
            msg.DockStatus(is_docked=self.is_docked, dock_visible=self.gap < 1),
            msg.WheelStatus(wheels_enabled=self.wheels_enabled),
            msg.HazardDetectionVector(detections=detections),
        ):
            self._outlets[type(message)].publish(message)


class DockingServer(_Dock):
    """Its velocities go where the launch file sends them. Told to undock a robot that it has not
    docked, it aborts with a default result, in which `success` is true."""

    def __init__(self, bench, place):
        from nav2_msgs.action import DockRobot, UndockRobot

        self._has_docked = False
        self._output = bench.probe.node.create_publisher(TwistStamped, "/robot1/cmd_vel_nav2", 10)
        super().__init__(bench, place, {"dock_robot": DockRobot, "undock_robot": UndockRobot}, 0.7)

    def _accepts(self, way):
        return True

    def _result(self, kind, how):
        self._has_docked |= how == "succeeded"
        if how == "not docked":
            return kind.Result()
        return kind.Result(success=how == "succeeded", error_code=904 if how == "failed" else 0)

    def _drive(self, speed):
        command = TwistStamped()
        command.twist.linear.x = speed
        self._output.publish(command)

    def _step(self):
        if self._current and self._current[1] < 0 and not self._has_docked:
            self._end("not docked")
        super()._step()
