"""Gives a robot of a running fleet its pose, and reads from its state whether it took it."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node

from fleetsense.core.errors import FleetError, RefusedError
from fleetsense.core.geometry import Pose, wrap_angle
from fleetsense.core.names import namespace_of
from fleetsense.core.state import Activity, RobotState, Trouble
from fleetsense.robot.model import INITIAL_POSE
from fleetsense.ros.conversions import from_ros, ros_type
from fleetsense.ros.initial_pose import initial_pose
from fleetsense.ros.topics import RELIABLE, TOPICS

_POLL_PERIOD = 0.02
_STATES_TO_DECIDE = 10
"""A robot sends two a second, and is lost after 3 s."""
_NEAR = 0.8
"""Metres and radians by which its scan may move the pose."""


class PoseRequest:
    """The way to one robot's `initialpose`. Its node is spun by another thread."""

    def __init__(self, node: Node, robot: str) -> None:
        self._node, self._robot = node, robot
        self._topic = f"/{namespace_of(robot)}/{INITIAL_POSE}"
        self._outlet = node.create_publisher(PoseWithCovarianceStamped, self._topic, RELIABLE)
        self._states: list[RobotState] | None = None
        self._one_at_a_time = threading.Lock()
        name, qos = TOPICS[RobotState]
        topic = f"/{namespace_of(robot)}/{name}"
        node.create_subscription(ros_type(RobotState), topic, self._hear, qos)

    def give(self, pose: Pose, timeout: float) -> Pose:
        """Returns the pose that the robot then reports."""
        with self._one_at_a_time:
            self._until(
                self._is_heard,
                timeout,
                f"does not listen on {self._topic}; check its name and its process",
            )
            # AMCL takes a stamp of zero for the present.
            self._outlet.publish(initial_pose(pose, 0.0))
            states: list[RobotState] = []
            self._states = states
            try:
                return self._outcome(pose, states, timeout)
            finally:
                self._states = None

    def _outcome(self, given: Pose, states: list[RobotState], timeout: float) -> Pose:
        for count in range(_STATES_TO_DECIDE):
            self._until(lambda: bool(states), timeout, "sends no state; check its drivers")
            state = states.pop(0)
            pose = Pose(*state.position, state.yaw)
            miss = max(math.dist(pose.xy, given.xy), abs(wrap_angle(pose.yaw - given.yaw)))
            # The first may have left before the pose arrived.
            if count and miss < _NEAR and state.activity not in (Activity.STOPPED, Activity.HELD):
                return pose
        if any(word.value in state.trouble for word in (Trouble.LOST, Trouble.CHECKING_POSE)):
            raise RefusedError(f"{self._robot} still reports: {state.trouble}")
        if miss >= _NEAR:
            raise RefusedError(
                f"{self._robot} keeps the pose {pose.x:.2f}, {pose.y:.2f}, {pose.yaw:.2f}: "
                "the one given is off the floor, or fits its scan less well"
            )
        return pose

    def _is_heard(self) -> bool:
        """By the robot, and by its localiser if it has one."""
        listeners = self._node.get_subscriptions_info_by_topic(self._topic)
        is_there = any(listener.node_name == "mobile_sensor" for listener in listeners)
        return is_there and self._outlet.get_subscription_count() >= len(listeners)

    def _hear(self, raw: Any) -> None:
        with suppress(ValueError):
            if (states := self._states) is not None:
                states.append(from_ros(RobotState, raw))

    def _until(self, condition: Callable[[], bool], timeout: float, complaint: str) -> None:
        deadline = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > deadline:
                raise FleetError(f"{self._robot} {complaint}")
            time.sleep(_POLL_PERIOD)
