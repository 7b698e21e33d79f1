"""Carries the pilot's goals to NavigateToPose, and its answers back. It never blocks."""

import importlib
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from rclpy.action import ActionClient

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import Message
from fleetsense.robot.model import BRAKED
from fleetsense.robot.navigation.localisation import MAP_FRAME
from fleetsense.robot.navigation.nav2_pilot import (
    Answer,
    Braked,
    Nav2Answer,
    Nav2Goal,
    Nav2Presence,
)
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import RELIABLE

ACTION = "navigate_to_pose"
CANCEL = f"{ACTION}/_action/cancel_goal"

_LOOK_PERIOD, _ASK_PERIOD, _PATIENCE = 0.5, 2.0, 5.0
_ENDINGS = {
    GoalStatus.STATUS_SUCCEEDED: Answer.SUCCEEDED,
    GoalStatus.STATUS_CANCELED: Answer.CANCELLED,
}
_OF_THE_GOAL = {
    204: "the goal is outside the map",
    206: "the goal is occupied",
    208: "there is no valid path",
}
"""The planner's error codes that blame the goal, and not Nav2. A timeout has code 0."""


class Nav2Client:
    """The action client of NavigateToPose."""

    def __init__(self, node: FleetNode, deliver: Callable[[Message], None]) -> None:
        try:
            self._kind = importlib.import_module("nav2_msgs.action").NavigateToPose
        except ImportError as error:
            cure = "sudo apt install ros-$ROS_DISTRO-nav2-msgs"
            raise InputError(f"robots.drive: nav2 needs nav2_msgs; {cure}") from error
        self._node, self._deliver = node, deliver
        self._client: Any = ActionClient(node, self._kind, ACTION)
        self._canceller: Any = node.create_client(CancelGoal, CANCEL)
        self._lifecycle = _Lifecycle(node)
        self._handles: dict[int, Any] = {}
        self._withdrawn_up_to = self._latest = 0
        self._inherited: Any = None
        self._ask_again_at = 0.0
        node.subscribe(Time, BRAKED, RELIABLE, self._decode_braked, deliver)
        node.uses_actions = True
        node.every_real(_LOOK_PERIOD, self._look)

    def send(self, goal: Nav2Goal) -> None:
        if goal.pose is None:
            self._withdrawn_up_to = goal.number
            while self._handles:
                self._handles.popitem()[1].cancel_goal_async()
            return
        self._latest = goal.number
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

    def _decode_braked(self, last_heard: Time) -> Braked:
        return Braked(self._node.now - self._node.ros_time + conversions.to_seconds(last_heard))

    def _cancel_all(self) -> Any:
        return self._canceller.call_async(CancelGoal.Request())

    def _look(self) -> None:
        ready = self._client.server_is_ready() and self._canceller.service_is_ready()
        ready = ready and self._lifecycle.is_active()
        self._deliver(Nav2Presence(ready and self._has_cancelled_old_goals()))

    def _has_cancelled_old_goals(self) -> bool:
        """Cancels any goal left by a killed process. New goals wait, or it could hit them."""
        if self._inherited is not None and self._inherited.done():
            return True
        if time.monotonic() >= self._ask_again_at:
            self._inherited = self._cancel_all()
            self._ask_again_at = time.monotonic() + _PATIENCE
        return False

    def _on_response(self, number: int, asked: Any) -> None:
        handle = asked.result()
        if not handle.accepted:
            self._node.get_logger().warning("Nav2 rejected a goal")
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
        answer = _ENDINGS.get(ending.status, Answer.ABORTED)
        # Nav2 also aborts a goal that was replaced.
        if answer is Answer.ABORTED and number == self._latest > self._withdrawn_up_to:
            code = ending.result.error_code
            answer = Answer.NO_PATH if code in _OF_THE_GOAL else answer
            why = ending.result.error_msg or _OF_THE_GOAL.get(code, "see Nav2's log")
            self._node.get_logger().warning(f"Nav2 aborted a goal with code {code}: {why}")
        self._deliver(Nav2Answer(number, answer))


class _Lifecycle:
    """Asks whether Nav2 is active: its action appears before that, and lingers after it dies."""

    def __init__(self, node: FleetNode) -> None:
        self._client: Any = node.create_client(GetState, "bt_navigator/get_state")
        self._asked: Any = None
        self._asked_at, self._is_active = 0.0, False

    def is_active(self) -> bool:
        """Another server of the action may have no life cycle, and then counts as active."""
        if not self._client.service_is_ready():
            return True
        waited = time.monotonic() - self._asked_at
        if self._asked is not None and self._asked.done():
            self._is_active = self._asked.result().current_state.id == State.PRIMARY_STATE_ACTIVE
            self._asked = None
        elif self._asked is not None and waited > _PATIENCE:
            self._client.remove_pending_request(self._asked)
            self._asked, self._is_active = None, False
        if self._asked is None and (waited > _ASK_PERIOD or not self._is_active):
            self._asked, self._asked_at = (
                self._client.call_async(GetState.Request()),
                time.monotonic(),
            )
        return self._is_active
