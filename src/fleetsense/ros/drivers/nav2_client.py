"""Carries the pilot's goals to NavigateToPose, and its answers back. It never blocks."""

import importlib
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import Message
from fleetsense.robot.navigation.localisation import MAP_FRAME
from fleetsense.robot.navigation.nav2_pilot import Answer, Nav2Answer, Nav2Goal, Nav2Presence
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode

ACTION = "navigate_to_pose"

_LOOK_PERIOD, _PATIENCE = 0.5, 5.0
_ENDINGS = {
    GoalStatus.STATUS_SUCCEEDED: Answer.SUCCEEDED,
    GoalStatus.STATUS_CANCELED: Answer.CANCELLED,
}


class Nav2Client:
    def __init__(self, node: FleetNode, deliver: Callable[[Message], None]) -> None:
        try:
            self._kind = importlib.import_module("nav2_msgs.action").NavigateToPose
        except ImportError as error:
            cure = "sudo apt install ros-$ROS_DISTRO-nav2-msgs"
            raise InputError(f"robots.drive: nav2 needs nav2_msgs; {cure}") from error
        self._node, self._deliver = node, deliver
        self._client: Any = ActionClient(node, self._kind, ACTION)
        self._canceller: Any = node.create_client(CancelGoal, f"{ACTION}/_action/cancel_goal")
        self._handles: dict[int, Any] = {}
        self._withdrawn_up_to = 0
        self._inherited: Any = None
        self._ask_again_at = 0.0
        node.uses_actions = True
        node.every_real(_LOOK_PERIOD, self._look)

    def send(self, goal: Nav2Goal) -> None:
        if goal.pose is None:
            self._withdrawn_up_to = goal.number
            while self._handles:
                self._handles.popitem()[1].cancel_goal_async()
            return
        header = conversions.header(self._node.ros_time, MAP_FRAME)
        request = self._kind.Goal(
            pose=PoseStamped(header=header, pose=conversions.to_pose(goal.pose))
        )
        working = Nav2Answer(goal.number, Answer.WORKING)
        asked = self._client.send_goal_async(request, lambda feedback: self._deliver(working))
        asked.add_done_callback(partial(self._on_response, goal.number))

    def close(self) -> None:
        if self._inherited is not None:
            self._cancel_all()

    def _cancel_all(self) -> Any:
        return self._canceller.call_async(CancelGoal.Request())

    def _look(self) -> None:
        ready = self._client.server_is_ready() and self._canceller.service_is_ready()
        self._deliver(Nav2Presence(ready and self._has_cancelled_old_goals()))

    def _has_cancelled_old_goals(self) -> bool:
        """A killed process may have left one. Until it is answered, this could hit a new goal."""
        if self._inherited is not None and self._inherited.done():
            return True
        if time.monotonic() >= self._ask_again_at:
            self._inherited = self._cancel_all()
            self._ask_again_at = time.monotonic() + _PATIENCE
        return False

    def _on_response(self, number: int, asked: Any) -> None:
        handle = asked.result()
        if not handle.accepted:
            self._deliver(Nav2Answer(number, Answer.REJECTED))
        elif number <= self._withdrawn_up_to:
            handle.cancel_goal_async()
        else:
            self._handles[number] = handle
            handle.get_result_async().add_done_callback(partial(self._on_result, number))
            self._deliver(Nav2Answer(number, Answer.WORKING))

    def _on_result(self, number: int, ended: Any) -> None:
        self._handles.pop(number, None)
        ending = ended.result()
        if ending.status == GoalStatus.STATUS_ABORTED and ending.result.error_code:
            text = f"Nav2 aborted with code {ending.result.error_code} {ending.result.error_msg}"
            self._node.get_logger().warning(text)
        self._deliver(Nav2Answer(number, _ENDINGS.get(ending.status, Answer.ABORTED)))
