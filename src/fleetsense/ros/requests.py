"""An operator's requests to a fleet, for the client and the dashboard alike."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fleetsense_ros.srv import (
    CancelEvent,
    GetCaptures,
    GetReadings,
    RaiseEvent,
    RaiseEventWithNeeds,
    RequestCaptures,
    SetClosure,
    SetMember,
    SetMission,
    StopFleet,
)

from fleetsense.building.messages import Closure
from fleetsense.captures.messages import Capture
from fleetsense.captures.store import all_pages
from fleetsense.core.errors import FleetError, RefusedError
from fleetsense.core.membership import MemberState
from fleetsense.dispatch.messages import Stimulus
from fleetsense.dispatch.server.event_tracker import check_event
from fleetsense.measurements.messages import Reading
from fleetsense.missions.messages import Mission, MissionStatus
from fleetsense.ros.conversions import from_ros, to_duration, to_point, to_ros
from fleetsense.ros.topics import (
    CANCEL_EVENT,
    GET_CAPTURES,
    GET_READINGS,
    RAISE_EVENT,
    RAISE_EVENT_WITH_NEEDS,
    REQUEST_CAPTURES,
    SET_CLOSURE,
    SET_MEMBER,
    SET_MISSION,
    STOP_FLEET,
)


@dataclass(frozen=True)
class Service:
    """One of the fleet's services, and what to call its server in an error."""

    type: Any
    name: str
    server: str


RAISE = Service(RaiseEvent, RAISE_EVENT, "dispatcher")
RAISE_WITH_NEEDS = Service(
    RaiseEventWithNeeds, RAISE_EVENT_WITH_NEEDS, "dispatcher that knows sensors"
)
_CANCEL = Service(CancelEvent, CANCEL_EVENT, "dispatcher")
_CLOSURE = Service(SetClosure, SET_CLOSURE, "dispatcher")
_MISSION = Service(SetMission, SET_MISSION, "planner for static sensors")
_STOP = Service(StopFleet, STOP_FLEET, "sink")
_MEMBER = Service(SetMember, SET_MEMBER, "sink")
_READINGS = Service(GetReadings, GET_READINGS, "mapper")
_ASK = Service(RequestCaptures, REQUEST_CAPTURES, "collector of captures")
_GET = Service(GetCaptures, GET_CAPTURES, "collector of captures")
SERVICES = (
    _READINGS,
    RAISE,
    RAISE_WITH_NEEDS,
    _ASK,
    _GET,
    _CANCEL,
    _CLOSURE,
    _MEMBER,
    _MISSION,
    _STOP,
)


def service_for(event: Stimulus) -> Service:
    return RAISE_WITH_NEEDS if event.needs else RAISE


def is_repeatable(service: Service, request: Any) -> bool:
    """An event or a closure without an id would be added a second time."""
    if service is _CLOSURE:
        return bool(request.closure.id)
    return service not in (RAISE, RAISE_WITH_NEEDS) or bool(request.id)


def dispatcher_ping() -> tuple[Service, Any]:
    """A request that changes nothing, since no event has an empty id."""
    return _CANCEL, CancelEvent.Request(id="")


def event_request(event: Stimulus) -> Any:
    """For `service_for(event)`."""
    return service_for(event).type.Request(
        id=event.id,
        position=to_point(event.position),
        stay=to_duration(event.stay),
        priority=event.priority,
        deadline=to_duration(event.deadline),
        **({"needs": list(event.needs)} if event.needs else {}),
    )


@dataclass(frozen=True)
class Requests:
    """The operator's commands. Each raises `RefusedError` if the fleet turns it down."""

    call: Callable[[Service, Any], Any]

    def raise_event(self, event: Stimulus, captures: Sequence[str] = ()) -> str:
        check_event(event)
        if captures:
            asked = self.call(_ASK, RequestCaptures.Request(event_id=event.id, names=captures))
            if not asked.accepted:
                raise RefusedError(f"the event was refused: {asked.reason}", asked.reason)
            event = replace(event, id=asked.event_id)
        answer = self.call(service_for(event), event_request(event))
        if not answer.accepted:
            raise RefusedError(f"event {answer.id} was refused ({answer.reason})", answer.reason)
        return str(answer.id)

    def captures(self, event_id: str) -> Iterator[Capture]:
        def page(after: int) -> tuple[list[Capture], int]:
            answer = self.call(_GET, GetCaptures.Request(event_id=event_id, after=after))
            return [from_ros(Capture, capture) for capture in answer.captures], answer.last

        return all_pages(page)

    def cancel(self, event_id: str) -> None:
        answer = self.call(_CANCEL, CancelEvent.Request(id=event_id))
        if not answer.cancelled:
            raise RefusedError(
                f"event {event_id} was not cancelled: {answer.reason}", answer.reason
            )

    def set_closure(self, closure: Closure) -> str:
        """Raises a plain `FleetError` if the change holds, and could not be saved."""
        answer = self.call(_CLOSURE, SetClosure.Request(closure=to_ros(closure)))
        if not answer.accepted:
            raise RefusedError(f"nothing was changed: {answer.reason}", answer.reason)
        if answer.reason:
            raise FleetError(f"the change to {answer.id} is in force, but {answer.reason}")
        return str(answer.id)

    def set_member(self, robot: str, state: MemberState) -> None:
        """Raises a plain `FleetError` if the change holds, and could not be saved."""
        answer = self.call(_MEMBER, SetMember.Request(robot=robot, state=state.value))
        if not answer.accepted:
            raise RefusedError(f"nothing was changed: {answer.reason}", answer.reason)
        if answer.reason:
            raise FleetError(f"{robot} is {state.value}, but {answer.reason}")

    def set_mission(self, mission: Mission) -> MissionStatus:
        mission.check()
        answer = self.call(_MISSION, SetMission.Request(mission=to_ros(mission)))
        if not answer.accepted:
            raise RefusedError(f"the mission was refused: {answer.reason}", answer.reason)
        return from_ros(MissionStatus, answer.status)

    def readings(self, quantity: str) -> Iterator[Reading]:
        after, more = 0, True
        while more:
            answer = self.call(_READINGS, GetReadings.Request(after=after, quantity=quantity))
            if answer.error:
                raise RefusedError(f"the mapper gives no readings: {answer.error}", answer.error)
            yield from (from_ros(Reading, reading) for reading in answer.readings)
            after, more = answer.last, answer.more

    def stop(self, stopped: bool) -> None:
        self.call(_STOP, StopFleet.Request(stopped=stopped))
