"""The dispatcher, and the three ways to hand it an event."""

from typing import Any

from fleetsense_ros.action import VisitEvent
from fleetsense_ros.srv import RaiseEvent
from geometry_msgs.msg import PointStamped
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import BASE, Message
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.ros.conversions import MAP_FRAME, from_point, to_ros, to_seconds
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.protocol_node import ProtocolNode
from fleetsense.ros.topics import RAISE_EVENT, RELIABLE, VISIT_EVENT


class DispatcherNode(ProtocolNode):
    def __init__(self) -> None:
        super().__init__("dispatcher", "dispatch", "robots")
        self._desk = self.scenario.make_desk()
        self._goals: list[tuple[str, Any, Future[EventStatus]]] = []
        self.drive(self._desk, BASE)
        self.create_service(RaiseEvent, RAISE_EVENT, self._on_request)
        self.subscribe(PointStamped, "/clicked_point", RELIABLE, _decode_click, self._raise)
        self._action: Any = ActionServer(
            self,
            VisitEvent,
            VISIT_EVENT,
            self._follow,
            cancel_callback=lambda goal: CancelResponse.ACCEPT,
            # A goal that waits for its event must not hold up the rest of the node.
            callback_group=ReentrantCallbackGroup(),
        )
        # A goal counts as cancelled only after its cancel callback has returned.
        process_clock().on_tick(self, self._cancel_abandoned)

    def send(self, message: Message) -> None:
        super().send(message)
        if not isinstance(message, EventStatus):
            return
        details = " ".join(filter(None, [message.robot, message.reason]))
        self.get_logger().info(f"Event {message.id} is {message.status.value} {details}".strip())
        for event_id, goal, ending in self._goals:
            if event_id == message.id and not ending.done():
                goal.publish_feedback(VisitEvent.Feedback(event=to_ros(message)))
                if message.status is not Status.PENDING:
                    ending.set_result(message)

    def _raise(self, position: XY, event_id: str = "", stay: float = 0.0) -> EventStatus:
        event = self._desk.raise_event(event_id, position, stay, self.now)
        self.send_all(self._desk.flush())
        return event

    def _raise_requested(self, request: Any) -> EventStatus:
        try:
            return self._raise(from_point(request.position), request.id, to_seconds(request.stay))
        except ValueError as error:
            refusal = f"invalid: {error}"
            return EventStatus(request.id, self.now, (0, 0), status=Status.REFUSED, reason=refusal)

    def _on_request(self, request: Any, response: Any) -> Any:
        event = self._raise_requested(request)
        response.accepted, response.id = event.status is not Status.REFUSED, event.id
        response.reason = "" if response.accepted else event.reason
        return response

    async def _follow(self, goal: Any) -> Any:
        event = self._raise_requested(goal.request)
        if event.status is Status.PENDING:
            goal.publish_feedback(VisitEvent.Feedback(event=to_ros(event)))
            ending: Future[EventStatus] = Future(executor=self.executor)
            entry = event.id, goal, ending
            self._goals.append(entry)
            event = await ending or event
            self._goals.remove(entry)
        if event.status is Status.SERVED:
            goal.succeed()
        elif goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.abort()
        return VisitEvent.Result(event=to_ros(event))

    def _cancel_abandoned(self) -> None:
        for event_id, goal, _ in self._goals:
            if goal.is_cancel_requested:
                self._desk.cancel(event_id, self.now)
        self.send_all(self._desk.flush())


def _decode_click(click: PointStamped) -> XY:
    if click.header.frame_id.lstrip("/") not in ("", MAP_FRAME):
        raise ValueError(f"it is in '{click.header.frame_id}'; set RViz's fixed frame to map")
    return from_point(click.point)
