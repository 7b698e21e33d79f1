"""Takes a robot's captures from its topics and actions. It never blocks.

A topic is followed only while an event wants it, so an idle camera costs nothing.
"""

import math
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from fleetsense.captures.contents import contents, fill, interface
from fleetsense.captures.messages import CaptureCommand, CaptureResult, CaptureState
from fleetsense.captures.settings import CaptureSpec
from fleetsense.core.protocol import Message
from fleetsense.ros.conversions import to_seconds
from fleetsense.ros.fleet_node import FleetNode

_LOOK_PERIOD = 0.1
_ENDINGS = {GoalStatus.STATUS_ABORTED: "aborted", GoalStatus.STATUS_CANCELED: "cancelled"}


class _NotYetError(Exception):
    """Says what a capture still lacks."""


class CaptureDriver:
    """Keeps one source open for each capture of the capturer's latest command."""

    def __init__(self, node: FleetNode, robot: str, deliver: Callable[[Message], None]) -> None:
        self._node, self._robot, self._deliver = node, robot, deliver
        self._command: CaptureCommand | None = None
        self._arrived_at = 0.0
        self._sources: dict[str, _Topic | _Action] = {
            name: _Topic(node, spec) if spec.topic else _Action(node, spec)
            for name, spec in node.scenario.captures.items()
        }
        # Only the plain executor takes actions, and subscriptions that come and go.
        node.uses_actions = True
        node.every_real(_LOOK_PERIOD, self._look)

    def send(self, command: CaptureCommand) -> None:
        before, self._command = self._command, command
        is_new = before is None or before.attempt != command.attempt
        if is_new:
            self._arrived_at = self._node.ros_time
        for name, source in self._sources.items():
            is_interrupted = isinstance(source, _Action) and (is_new or not command.is_there)
            if name not in command.names or is_interrupted:
                source.close()

    def close(self) -> None:
        for source in self._sources.values():
            source.close()

    def _look(self) -> None:
        if (command := self._command) is None:
            return
        x, y = command.position
        known = {"event": command.event_id, "robot": self._robot, "x": x, "y": y}
        for name in command.names:
            source, attempt = self._sources[name], command.attempt
            try:
                source.prepare()
                if not command.is_there:
                    continue
                kind, data, detail = contents(
                    source.take(self._arrived_at, known), source.spec.max_bytes
                )
                result = CaptureResult(attempt, name, CaptureState.TAKEN, detail, kind, data)
            except _NotYetError as lack:
                result = CaptureResult(attempt, name, CaptureState.AWAITED, str(lack))
            except ValueError as error:
                result = CaptureResult(attempt, name, CaptureState.FAILED, str(error))
            except Exception as error:
                # The user's types and data are at work here, and must not end the robot's process.
                result = CaptureResult(attempt, name, CaptureState.FAILED, repr(error))
            self._deliver(result)


class _Topic:
    """The latest message of a topic, which is decoded only if it is taken."""

    def __init__(self, node: FleetNode, spec: CaptureSpec) -> None:
        self.spec, self._node = spec, node
        self._name = node.resolve_topic_name(spec.topic)
        self._subscription: Any = None
        self._latest: tuple[bytes, float] | None = None

    def prepare(self) -> None:
        """Subscribes as the publishers offer: large images seldom arrive whole by best effort."""
        if self._subscription is not None:
            return
        publishers = self._node.get_publishers_info_by_topic(self._name)
        if not publishers:
            raise _NotYetError(f"nobody publishes {self._name}")
        kind = _chosen_type(self._name, {p.topic_type for p in publishers}, self.spec)
        offers = [p.qos_profile for p in publishers if p.topic_type == kind]
        qos = QoSProfile(depth=1)
        if any(offer.reliability != ReliabilityPolicy.RELIABLE for offer in offers):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        self._subscription = self._node.create_subscription(
            interface(kind), self._name, self._hear, qos, raw=True
        )

    def take(self, arrived_at: float, known: dict[str, Any]) -> Any:
        if self._latest is None:
            raise _NotYetError(f"no message on {self._name}")
        data, stamp = self._latest
        message = deserialize_message(data, self._subscription.msg_type)
        if hasattr(getattr(message, "header", None), "stamp") and to_seconds(message.header.stamp):
            stamp = to_seconds(message.header.stamp)
        elif self._subscription.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
            # A latched message with no stamp is a state, which holds until the next.
            stamp = math.inf
        if stamp < arrived_at - self.spec.max_age:
            age = arrived_at - stamp
            raise _NotYetError(f"only a stale message on {self._name} ({age:.1f} s old)")
        return message

    def close(self) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        self._subscription = self._latest = None

    def _hear(self, data: Any) -> None:
        if self._subscription is not None:
            self._latest = data, self._node.ros_time


class _Action:
    """One call at a time of the user's action."""

    def __init__(self, node: FleetNode, spec: CaptureSpec) -> None:
        self.spec, self._node = spec, node
        self._name = node.resolve_topic_name(spec.action)
        self._client: Any = None
        self._kind: Any = None
        self._asked: Any = None
        self._result: Any = None

    def prepare(self) -> None:
        if self._client is None:
            # Its feedback topic tells an action's type.
            feedback = self._node.get_publishers_info_by_topic(f"{self._name}/_action/feedback")
            if not feedback:
                raise _NotYetError(f"no server offers {self._name}")
            offered = {p.topic_type.removesuffix("_FeedbackMessage") for p in feedback}
            self._kind = interface(_chosen_type(self._name, offered, self.spec))
            self._client = ActionClient(self._node, self._kind, self._name)

    def take(self, arrived_at: float, known: dict[str, Any]) -> Any:
        if self._asked is None:
            if not self._client.server_is_ready():
                raise _NotYetError(f"no server offers {self._name}")
            goal = fill(self._kind.Goal(), self.spec.goal, known)
            self._asked = self._client.send_goal_async(goal)
        if not self._asked.done():
            raise _NotYetError(f"{self._name} has not answered")
        if not self._asked.result().accepted:
            raise ValueError(f"{self._name} rejected the goal")
        if self._result is None:
            self._result = self._asked.result().get_result_async()
        if not self._result.done():
            raise _NotYetError(f"{self._name} has not ended")
        answer = self._result.result()
        if answer.status != GoalStatus.STATUS_SUCCEEDED:
            said = contents(answer.result, self.spec.max_bytes)[2]
            ending = _ENDINGS.get(answer.status, "lost")
            raise ValueError(f"{self._name} was {ending}" + (f" ({said})" if said else ""))
        return answer.result

    def close(self) -> None:
        """Cancels a goal that still runs, even one that is accepted only later."""
        if self._asked is not None and not (self._result is not None and self._result.done()):
            if self._asked.done():
                _cancel(self._asked)
            else:
                self._asked.add_done_callback(_cancel)
        self._asked = self._result = None


def _cancel(asked: Any) -> None:
    if asked.result().accepted:
        asked.result().cancel_goal_async()


def _chosen_type(name: str, offered: set[str], spec: CaptureSpec) -> str:
    if spec.type in offered or (not spec.type and len(offered) == 1):
        return spec.type or min(offered)
    raise ValueError(
        f"{name} is {' and '.join(sorted(offered))}; name the right type in the capture"
    )
