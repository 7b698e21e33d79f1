"""Gives the sink the commands of a scenario's `roster`, as an operator would."""

import time
from collections.abc import Callable
from typing import Any

from fleetsense_ros.srv import SetMember
from rclpy.node import Node

from fleetsense.ros.topics import SET_MEMBER
from fleetsense.scenario.roster import RosterCommand

_PATIENCE = 2.0
"""Real seconds. A sink that is killed never answers."""


class RosterOperator:
    """Repeats each command until the sink accepts it."""

    def __init__(self, node: Node) -> None:
        self._client: Any = node.create_client(SetMember, SET_MEMBER)
        self._asked: dict[RosterCommand, tuple[Any, float]] = {}

    def give(self, command: RosterCommand, done: Callable[[RosterCommand], None]) -> None:
        """Call it until it has called `done`."""
        if command not in self._asked:
            if self._client.service_is_ready():
                request = SetMember.Request(robot=command.robot, state=command.state.value)
                self._asked[command] = self._client.call_async(request), time.monotonic()
            return
        answer, asked_at = self._asked[command]
        if answer.done():
            del self._asked[command]
            if answer.result().accepted:
                done(command)
        elif time.monotonic() - asked_at > _PATIENCE:
            self._client.remove_pending_request(self._asked.pop(command)[0])
