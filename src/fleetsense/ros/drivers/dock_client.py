"""Carries docking commands to a pair of actions, and their results back. It never blocks."""

import importlib
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import Message
from fleetsense.robot.docking.messages import (
    Dock,
    DockCommand,
    DockResult,
    DockServer,
    Manoeuvring,
    Undock,
)
from fleetsense.robot.model import MANOEUVRING, Docking
from fleetsense.robot.navigation.localisation import MAP_FRAME
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import RELIABLE

ACTIONS = {Docking.CREATE3: ("dock", "undock"), Docking.NAV2: ("dock_robot", "undock_robot")}

# Seconds of real time.
_LOOK_PERIOD, _PATIENCE = 0.5, 5.0

_NAV2_ERRORS = {
    902: "the docking server has no such dock type; set robots.dock_type",
    903: "Nav2 cannot reach the place in front of the dock",
    904: "the dock is not detected",
    905: "the docking server cannot steer there",
    906: "charging does not begin",
}


def cancel_service(action: str) -> str:
    return f"{action}/_action/cancel_goal"


def interfaces(module: str, docking: Docking) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        cure = f"sudo apt install ros-$ROS_DISTRO-{package.replace('_', '-')}"
        raise InputError(f"robots.docking: {docking.value} needs {package}; {cure}") from error


class DockClient:
    """The clients of a dock action and an undock action. A subclass knows their types."""

    def __init__(
        self,
        node: FleetNode,
        docking: Docking,
        kinds: tuple[Any, Any],
        deliver: Callable[[Message], None],
    ) -> None:
        self._node, self._kinds, self._deliver = node, kinds, deliver
        self._actions = ACTIONS[docking]
        self._clients: list[Any] = [
            ActionClient(node, kind, action)
            for kind, action in zip(kinds, self._actions, strict=True)
        ]
        self._cancellers: list[Any] = [
            node.create_client(CancelGoal, cancel_service(action)) for action in self._actions
        ]
        self._sign = node.create_publisher(Time, MANOEUVRING, RELIABLE)
        self._cancelled_up_to = 0
        self._inherited: list[Any] = []
        self._ask_again_at = 0.0
        node.uses_actions = True
        node.every_real(_LOOK_PERIOD, self._look)

    def send(self, command: DockCommand | Manoeuvring) -> None:
        if isinstance(command, Manoeuvring):
            self._sign.publish(conversions.to_time(self._node.ros_time))
        elif isinstance(command, Dock | Undock):
            is_undock = isinstance(command, Undock)
            self._node.get_logger().info("Undocking" if is_undock else "Docking")
            asked = self._clients[is_undock].send_goal_async(self._goal(command))
            asked.add_done_callback(partial(self._on_response, command))
        else:
            self._cancelled_up_to = command.number
            self._cancel_all()

    def problems(self) -> Iterator[str]:
        for action, client in zip(self._actions, self._clients, strict=True):
            if not client.server_is_ready():
                name = self._node.resolve_topic_name(action)
                yield f"nothing offers the action {name}; start its server, or set robots.docking"

    def close(self) -> None:
        if self._inherited:
            self._cancel_all()

    def _goal(self, command: Dock | Undock) -> Any:
        return self._kinds[isinstance(command, Undock)].Goal()

    def _failure(self, command: Dock | Undock, has_succeeded: bool, result: Any) -> str:
        """Of a goal that has succeeded or was aborted."""
        raise NotImplementedError

    def _rejection(self, command: Dock | Undock) -> str:
        raise NotImplementedError

    def _cancel_all(self) -> list[Any]:
        return [canceller.call_async(CancelGoal.Request()) for canceller in self._cancellers]

    def _look(self) -> None:
        ready = all(client.server_is_ready() for client in self._clients)
        ready = ready and all(canceller.service_is_ready() for canceller in self._cancellers)
        self._deliver(DockServer(ready and self._has_cancelled_old_goals()))

    def _has_cancelled_old_goals(self) -> bool:
        """Cancels any goal left by a killed process. New goals wait, or it could hit them."""
        if self._inherited and all(answer.done() for answer in self._inherited):
            return True
        if time.monotonic() >= self._ask_again_at:
            self._inherited, self._ask_again_at = self._cancel_all(), time.monotonic() + _PATIENCE
        return False

    def _on_response(self, command: Dock | Undock, asked: Any) -> None:
        handle = asked.result()
        if not handle.accepted:
            self._report(command, self._rejection(command))
        elif command.number <= self._cancelled_up_to:
            handle.cancel_goal_async()
        else:
            handle.get_result_async().add_done_callback(partial(self._on_result, command))

    def _on_result(self, command: Dock | Undock, ended: Any) -> None:
        ending = ended.result()
        if ending.status == GoalStatus.STATUS_CANCELED:
            self._report(command, "the goal was cancelled from outside")
        else:
            has_succeeded = ending.status == GoalStatus.STATUS_SUCCEEDED
            self._report(command, self._failure(command, has_succeeded, ending.result))

    def _report(self, command: Dock | Undock, failure: str) -> None:
        if failure and command.number > self._cancelled_up_to:
            self._node.get_logger().warning(f"{type(command).__name__}ing failed: {failure}")
        self._deliver(DockResult(command.number, failure))


class Nav2DockClient(DockClient):
    """The client of Nav2's DockRobot and UndockRobot."""

    def __init__(self, node: FleetNode, deliver: Callable[[Message], None]) -> None:
        settings = node.scenario.robots
        if not settings.uses_nav2:
            cure = "launch with nav2:=true, and leave robots.drive at auto"
            raise InputError(f"robots.docking: nav2 needs a robot that Nav2 drives; {cure}")
        actions = interfaces("nav2_msgs.action", Docking.NAV2)
        if not hasattr(actions, "DockRobot"):
            raise InputError("robots.docking: this nav2_msgs has no DockRobot; use Jazzy or later")
        super().__init__(node, Docking.NAV2, (actions.DockRobot, actions.UndockRobot), deliver)
        self._dock_type = settings.dock_type

    def _goal(self, command: Dock | Undock) -> Any:
        goal = super()._goal(command)
        goal.dock_type = self._dock_type
        if isinstance(command, Dock):
            # The robot has come through the traffic by itself, which Nav2 knows nothing of.
            goal.use_dock_id = goal.navigate_to_staging_pose = False
            header = conversions.header(self._node.ros_time, MAP_FRAME)
            goal.dock_pose = PoseStamped(header=header, pose=conversions.to_pose(command.pose))
        return goal

    def _failure(self, command: Dock | Undock, has_succeeded: bool, result: Any) -> str:
        # Asked to undock a robot that is not docked, the server aborts with a default result.
        was_free = isinstance(command, Undock) and result.success and not result.error_code
        if was_free or (has_succeeded and result.success):
            return ""
        why = result.error_msg or _NAV2_ERRORS.get(result.error_code, "see Nav2's log")
        return f"{why} (code {result.error_code})"

    def _rejection(self, command: Dock | Undock) -> str:
        return "the docking server rejects the goal; is it active?"
