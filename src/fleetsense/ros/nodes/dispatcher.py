"""The dispatcher, and the three ways to hand it an event."""

import importlib
from pathlib import Path
from typing import Any

from fleetsense_ros.action import VisitEvent
from fleetsense_ros.srv import CancelEvent, RaiseEvent, RaiseEventWithNeeds, SetClosure
from geometry_msgs.msg import PointStamped
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from fleetsense.building.messages import Closure
from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.geometry import XY
from fleetsense.core.protocol import BASE, Message
from fleetsense.dispatch.messages import EventStatus, Refusal, Status, Stimulus
from fleetsense.dispatch.server.event_tracker import EventTracker, refusal
from fleetsense.fleet.builders import kept_roster
from fleetsense.record.closure_file import ClosureFile
from fleetsense.record.journal import Journal
from fleetsense.robot.navigation.localisation import MAP_FRAME
from fleetsense.ros.conversions import from_point, from_ros, to_point, to_ros, to_seconds
from fleetsense.ros.fleet_node import WARNING_PERIOD
from fleetsense.ros.hosted_node import HostedNode
from fleetsense.ros.kept_roster import roster_file
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.topics import (
    CANCEL_EVENT,
    RAISE_EVENT,
    RAISE_EVENT_WITH_NEEDS,
    RELIABLE,
    SET_CLOSURE,
    VISIT_EVENT,
)

_EVENT_LATENCY = 0.1


class DispatcherNode(HostedNode):
    """The `dispatcher` node: the base's, or in a sensor's namespace a candidate grid head."""

    def __init__(self) -> None:
        super().__init__("dispatcher")
        self._goals: list[tuple[str, Any, Future[EventStatus]]] = []
        self._journal: Journal | None = None
        if self.scenario.has_grid and not self.scenario.sensor_places:
            raise InputError(
                "parameter dispatch.algorithm: gridsd needs heads; set it in the scenario"
            )
        if self.host == BASE:
            self._serve_as_the_base()
        else:
            self.start()

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()

    def deliver(self, message: Message) -> None:
        try:
            super().deliver(message)
        except FleetError as error:
            # With no receipt, the sensor reports its event again.
            self._complain(str(error))

    def _serve_as_the_base(self) -> None:
        # Loaded now, so that the first round with several events does not wait a second for it.
        importlib.import_module("scipy.optimize")
        if self.get_parameter("use_sim_time").value:
            # As in `sim`, an event that is due at the time of a round must not miss that round.
            self.wake_delay = _EVENT_LATENCY
        description = "The SQLite file that keeps the events across a restart."
        path = Path(self.parameter("journal", str(self._default_journal()), description))
        self._journal = Journal(path.expanduser(), self._complain)
        self._server: EventTracker = self.build()
        history = self._journal.current()
        self._server.resume(history, self._journal.save, self.now, self._journal)
        self.get_logger().info(f"The journal {path} holds {len(history)} events")
        closures = ClosureFile(path.expanduser())
        self._server.resume_closures(closures.read(), closures.write, self.now)
        self.drive(self._server, BASE)
        if kept := roster_file(self).read():
            self.deliver(kept_roster(self.scenario, kept))
        self.create_service(SetClosure, SET_CLOSURE, self._on_closure)
        self.create_service(CancelEvent, CANCEL_EVENT, self._on_cancel)
        self.create_service(RaiseEvent, RAISE_EVENT, self._on_request)
        self.create_service(RaiseEventWithNeeds, RAISE_EVENT_WITH_NEEDS, self._on_request)
        self.subscribe(PointStamped, "/clicked_point", RELIABLE, _decode_click, self._on_click)
        self.uses_actions = True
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

    def _default_journal(self) -> Path:
        """One for each scenario file and ROS domain."""
        return self.state_file(f"{self.context.get_domain_id()}.sqlite")

    def _complain(self, text: str) -> None:
        self.get_logger().error(text, throttle_duration_sec=WARNING_PERIOD)

    def _on_click(self, position: XY) -> None:
        self._raise_requested(RaiseEvent.Request(position=to_point(position)))

    def _raise_requested(self, request: Any, is_a_goal: bool = False) -> EventStatus:
        try:
            stimulus = Stimulus(
                request.id,
                from_point(request.position),
                stay=to_seconds(request.stay),
                priority=request.priority,
                deadline=to_seconds(request.deadline),
                needs=tuple(getattr(request, "needs", ())),
            )
        except ValueError as error:
            return refusal(request.id, Refusal.INVALID.because(error), self.now)
        if is_a_goal and (ending := self._server.follow_again(stimulus, self.now)):
            return ending
        event = self._server.request(stimulus, self.now)
        if event.reason.startswith(Refusal.NOT_SAVED.value):
            self._complain(event.reason)
        self.send_all(self._server.flush())
        return event

    def _on_cancel(self, request: Any, response: Any) -> Any:
        self._server.cancel(request.id, self.now)
        self.send_all(self._server.flush())
        try:
            event = self._server.find(request.id)
        except FleetError as error:
            response.reason = str(error)
            return response
        response.cancelled = event is not None and event.status is Status.CANCELLED
        if not response.cancelled:
            response.reason = f"it is {event.status.value}" if event else response.REASON_UNKNOWN_ID
        return response

    def _on_closure(self, request: Any, response: Any) -> Any:
        try:
            response.id = self._server.set_closure(from_ros(Closure, request.closure), self.now)
        except ValueError as error:
            response.reason = str(error)
            return response
        response.accepted, response.reason = True, self._server.closures.warning
        if response.reason:
            self._complain(response.reason)
        self.send_all(self._server.flush())
        return response

    def _on_request(self, request: Any, response: Any) -> Any:
        event = self._raise_requested(request)
        response.accepted, response.id = event.status is not Status.REFUSED, event.id
        response.reason = "" if response.accepted else event.reason
        return response

    async def _follow(self, goal: Any) -> Any:
        event = self._raise_requested(goal.request, is_a_goal=True)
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
                self._server.cancel(event_id, self.now)
        self.send_all(self._server.flush())


def _decode_click(click: PointStamped) -> XY:
    if click.header.frame_id.lstrip("/") not in ("", MAP_FRAME):
        raise ValueError(f"it is in '{click.header.frame_id}'; set RViz's fixed frame to map")
    return from_point(click.point)
