"""Commands and follows a running fleet from a Python program."""

import atexit
import math
import operator
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar

from fleetsense.building.closures import closure_of
from fleetsense.building.messages import Closure, Closures
from fleetsense.captures.messages import Capture, CaptureState
from fleetsense.core.errors import FleetError, InputError, RefusedError, UnconfirmedError
from fleetsense.core.geometry import XY, Pose, as_points, to_xy
from fleetsense.core.health import Alarm, Condition, FleetHealth, Health, NodeHealth
from fleetsense.core.membership import Member, Membership, MemberState
from fleetsense.core.names import ROS_NAME
from fleetsense.core.profile import sensor_names
from fleetsense.core.protocol import SINK, Message
from fleetsense.core.state import FleetRoster, FleetStop, StopAck
from fleetsense.dispatch.messages import EventStatus, Status, Stimulus
from fleetsense.measurements.messages import Reading
from fleetsense.missions.messages import Mission, MissionStatus
from fleetsense.monitor.watchdog.messages import BaseHealth
from fleetsense.ros import require_ros
from fleetsense.runner.isolation import MOST_DOMAIN, running_domains, settings_of_run, shell_domain

if TYPE_CHECKING:
    from fleetsense.ros.client import Connection

__all__ = [
    "Alarm",
    "Capture",
    "CaptureState",
    "Closure",
    "Condition",
    "EventStatus",
    "FleetClient",
    "FleetError",
    "FleetStatus",
    "Health",
    "Member",
    "MemberState",
    "MissionStatus",
    "NodeHealth",
    "Reading",
    "RefusedError",
    "Status",
    "UnconfirmedError",
]

T = TypeVar("T")

_MOST_KEPT = 10_000
# Real seconds.
_BASE_STAYS_FRESH = 5.0
_POLL_PERIOD = 0.1
_HISTORY_LULL, _MOST_LULLS = 0.5, 6
_LEAST_CONFIRMING = 1.0


@dataclass(frozen=True)
class FleetStatus:
    """Every node's health, and the events that wait, at one moment."""

    time: float
    """The fleet's own, in seconds."""
    nodes: tuple[NodeHealth, ...]
    pending: tuple[EventStatus, ...]
    stopped: bool
    base: BaseHealth | None = None
    """The base's processes, its disk and the open incidents; None if no watchdog is at work."""
    out_of_service: tuple[str, ...] = ()
    """The robots that are not among `nodes` for that reason."""


class FleetClient:
    """Every call blocks, and may come from any thread. Timeouts are in real seconds."""

    def __init__(self, domain: int | None = None, timeout: float = 20.0) -> None:
        """`timeout` is how long the fleet may stay silent before a call raises `FleetError`.

        The domain is by default ROS_DOMAIN_ID, or else that of the only run on this computer.
        """
        if not 0 <= timeout < math.inf:
            raise InputError(f"timeout must be a number of seconds, not {timeout!r}")
        self.domain, self._timeout = choose_domain(domain), timeout
        self._changed = threading.Condition()
        self._events: dict[str, EventStatus] = {}
        self._news: deque[EventStatus | Alarm] = deque(maxlen=_MOST_KEPT)
        self._count = 0
        self._health: FleetHealth | None = None
        self._base: BaseHealth | None = None
        self._health_at = self._base_at = -math.inf
        self._roster: tuple[str, ...] | None = None
        self._members: Membership | None = None
        self._confirmed: set[str] = set()
        self._closures: Closures | None = None
        self._stopped = self._has_history = False

        require_ros(settings_of_run(self.domain))
        from fleetsense.ros.client import Connection

        kinds = Closures, EventStatus, Alarm, FleetHealth, FleetRoster, FleetStop, StopAck
        self._connection: Connection | None = Connection(
            self.domain, timeout, (*kinds, BaseHealth, Membership), self._hear
        )
        atexit.register(self.close)

    def __enter__(self) -> "FleetClient":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """The fleet and its events go on."""
        with self._changed:
            connection, self._connection = self._connection, None
        if connection is not None:
            atexit.unregister(self.close)
            connection.close()

    def raise_event(
        self,
        x: float,
        y: float,
        *,
        id: str = "",
        stay: float = 0.0,
        priority: int = 0,
        deadline: float = 0.0,
        capture: str | Iterable[str] = (),
        needs: str | Iterable[str] = (),
    ) -> str:
        """Returns the event's id once it is in the journal, or raises `RefusedError`.

        `capture` names those of the scenario's captures that the robot is to bring back, and
        `needs` the sensors that it must carry.
        """
        sensors = sensor_names(needs)
        names = [capture] if isinstance(capture, str) else list(map(str, capture))
        try:
            place = float(x), float(y)
            event = Stimulus(str(id), place, float(stay), operator.index(priority), float(deadline))
        except (TypeError, ValueError) as error:
            raise InputError(f"an event takes numbers, and a whole priority: {error}") from error
        earlier = self._events.get(event.id)
        event_id = self._fleet.requests.raise_event(replace(event, needs=sensors), names)
        with self._changed:
            # The id is free again once the journal has pruned it; `wait` must not see the old end.
            has_ended = earlier is not None and earlier.status is not Status.PENDING
            if has_ended and self._events.get(event_id) is earlier:
                del self._events[event_id]
        return event_id

    def captures(self, event_id: str = "") -> Iterator[Capture]:
        """What the base has stored so far of this event, or of all. A picture takes a moment."""
        return self._fleet.requests.captures(str(event_id))

    def wait(self, event_id: str, timeout: float | None = None) -> EventStatus:
        """Until the event is served, refused or cancelled. Raises `TimeoutError`."""

        def ending() -> EventStatus | None:
            event = self._events.get(event_id)
            return event if event and event.status is not Status.PENDING else None

        event = self._until(ending, EventStatus, _deadline(timeout))
        if event is None:
            state = "still pending" if event_id in self._events else "not known"
            raise TimeoutError(f"event {event_id} is {state} after {timeout:g} s")
        return event

    def cancel(self, event_id: str) -> None:
        """Raises `RefusedError` if the event is unknown or has ended otherwise."""
        self._fleet.requests.cancel(str(event_id))

    def events(self, timeout: float | None = None) -> Iterator[EventStatus]:
        """Each change of any event, as in `follow`."""
        return (news for news in self.follow(timeout) if isinstance(news, EventStatus))

    def alarms(self, timeout: float | None = None) -> Iterator[Alarm]:
        """Each change of any node's health, as in `follow`."""
        return (news for news in self.follow(timeout) if isinstance(news, Alarm))

    def follow(self, timeout: float | None = None) -> Iterator[EventStatus | Alarm]:
        """First the changes that the fleet still holds, then each as it comes.

        It ends after `timeout`, and raises `FleetError` when the fleet has gone.
        """
        deadline = _deadline(timeout)
        with self._changed:
            taken = self._count - len(self._news)

        def following() -> EventStatus | Alarm | None:
            behind = self._count - taken
            if behind > len(self._news):
                raise FleetError(f"the program fell more than {_MOST_KEPT:,} changes behind")
            return self._news[-behind] if behind else None

        while time.monotonic() < deadline:
            if (news := self._until(following, FleetHealth, deadline)) is not None:
                taken += 1
                yield news

    def status(self) -> FleetStatus:
        """Every node's health, and the events that wait."""

        def fresh_health() -> FleetHealth | None:
            base = self._fresh_base()
            if base is not None and (sink := base.failure_of(SINK)):
                raise FleetError(
                    f"no sink answers: the watchdog has not heard it for {sink.silence:g} s"
                )
            is_fresh = time.monotonic() - self._health_at <= max(self._timeout, 1.0)
            return self._health if is_fresh and self._fleet.is_published(FleetHealth) else None

        if self._until(fresh_health, FleetHealth, _deadline(self._timeout)) is None:
            raise self._fleet.no_answer_from("sink")
        if not self._has_history and self._fleet.is_published(BaseHealth):
            self._until(lambda: self._base, FleetHealth, _deadline(_BASE_STAYS_FRESH))
        self._read_history()
        with self._changed:
            assert self._health is not None
            pending = tuple(e for e in self._events.values() if e.status is Status.PENDING)
            members = self._members.members if self._members else ()
            away = tuple(m.name for m in members if m.state is MemberState.OUT_OF_SERVICE)
            health, base = self._health, self._fresh_base()
            return FleetStatus(health.time, health.nodes, pending, self._stopped, base, away)

    def readings(self, quantity: str = "") -> Iterator[Reading]:
        """All that the mapper has stored, or those of one quantity, in the order of arrival."""
        return self._fleet.requests.readings(str(quantity).lower())

    def stop(self, *, confirm: bool = False) -> None:
        """Tells every robot to stand. It needs the network, so it is no emergency stop.

        With `confirm` it goes on to `confirm_stop`.
        """
        self._fleet.requests.stop(True)
        with self._changed:
            self._confirmed.clear()
        if confirm:
            self.confirm_stop()

    def confirm_stop(self, timeout: float | None = None) -> tuple[str, ...]:
        """The robots, once each has said that it stands. Raises `UnconfirmedError`."""
        if self._fleet.is_shut_down:
            with FleetClient(self.domain, self._timeout) as fresh:
                return fresh.confirm_stop(timeout)
        seconds = max(_LEAST_CONFIRMING, self._timeout if timeout is None else timeout)
        with self._changed:
            if self._changed.wait_for(
                lambda: self._roster is not None and self._confirmed.issuperset(self._roster),
                seconds,
            ):
                return self._roster or ()
            confirmed = tuple(robot for robot in self._roster or () if robot in self._confirmed)
            missing = tuple(robot for robot in self._roster or () if robot not in self._confirmed)
        who = ", ".join(missing) or "the fleet"
        cure = "the stop stays in force; go and look, and use the power switch"
        text = f"{who} did not confirm the stop, and may still be moving; {cure}"
        raise UnconfirmedError(text, confirmed, missing)

    def resume(self) -> None:
        self._fleet.requests.stop(False)
        with self._changed:
            self._confirmed.clear()

    def set_pose(self, robot: str, x: float, y: float, yaw: float) -> tuple[float, float, float]:
        """Tells a robot where it is. Returns the pose that it takes, or raises `RefusedError`."""
        try:
            pose = Pose(float(x), float(y), float(yaw))
        except (TypeError, ValueError) as error:
            raise InputError(f"a pose takes three numbers: {error}") from error
        if not all(map(math.isfinite, pose)):
            raise InputError(f"a pose must be finite, not {tuple(pose)}")
        if not ROS_NAME.fullmatch(str(robot)):
            raise InputError(f"'{robot}' is no robot's name; 'fleetsense status' lists them")
        return self._fleet.give_pose(robot, pose)

    def members(self) -> tuple[Member, ...]:
        """The roster, with the strangers and the retired."""
        if self._until(lambda: self._members, FleetHealth, _deadline(self._timeout)) is None:
            raise self._fleet.no_answer_from("sink")
        assert self._members is not None
        return self._members.members

    def admit(self, robot: str) -> None:
        """Takes a stranger in, or brings a robot back. Raises `RefusedError`."""
        self._set_member(str(robot), MemberState.ACTIVE)

    def take_out_of_service(self, robot: str) -> None:
        """Its event goes to another, it stands, and no alarm comes when it is switched off."""
        self._set_member(str(robot), MemberState.OUT_OF_SERVICE)

    def retire(self, robot: str) -> None:
        """As `take_out_of_service`, and the fleet forgets the robot."""
        self._set_member(str(robot), MemberState.RETIRED)

    def _set_member(self, robot: str, state: MemberState) -> None:
        def changed() -> Member | None:
            member = self._members.get(robot) if self._members else None
            return member if member and member.state is state else None

        self._fleet.requests.set_member(robot, state)
        self._until(changed, FleetHealth, _deadline(self._timeout))

    def close_area(self, corners: Iterable[XY], *, id: str = "") -> str:
        """Closes a polygon, or the rectangle between two corners. Returns the closure's id."""
        asked = closure_of(str(id), list(corners))
        closure = Closure(self._fleet.requests.set_closure(asked), asked.corners)
        self._await_closures(lambda closures: closure in closures)
        return closure.id

    def lift_closure(self, id: str) -> None:
        """Raises `RefusedError` if no closure has this id."""
        self._fleet.requests.set_closure(Closure(str(id), ()))
        self._await_closures(lambda closures: all(known.id != id for known in closures))

    def closures(self) -> tuple[Closure, ...]:
        """The areas that are closed now."""
        if (found := self._await_closures(lambda closures: True)) is None:
            raise self._fleet.no_answer_from("dispatcher")
        return found.closures

    def _await_closures(self, fits: Callable[[tuple[Closure, ...]], bool]) -> Closures | None:
        def fitting() -> Closures | None:
            return self._closures if self._closures and fits(self._closures.closures) else None

        return self._until(fitting, Closures, _deadline(self._timeout))

    def set_mission(
        self, id: str, *, lifetime: float = 0.0, points: Iterable[XY] = (), probability: float = 0.9
    ) -> MissionStatus:
        """Adds or changes a mission of the static sensors."""
        places = tuple(map(to_xy, as_points(list(points), "points")))
        mission = Mission(id, float(lifetime), places, float(probability))
        if mission.is_an_end:
            raise InputError("a mission needs a lifetime, points or both")
        return self._fleet.requests.set_mission(mission)

    def end_mission(self, id: str) -> MissionStatus:
        return self._fleet.requests.set_mission(Mission(id))

    @property
    def _fleet(self) -> "Connection":
        if self._connection is None:
            raise FleetError("the client is closed")
        return self._connection

    def _hear(self, message: Message) -> None:
        with self._changed:
            if isinstance(message, FleetHealth):
                self._health, self._health_at = message, time.monotonic()
            elif isinstance(message, BaseHealth):
                self._base, self._base_at = message, time.monotonic()
            elif isinstance(message, Closures):
                self._closures = message
            elif isinstance(message, FleetRoster):
                self._roster = message.robots
            elif isinstance(message, Membership):
                self._members = message
            elif isinstance(message, StopAck):
                self._confirmed.add(message.robot)
            elif isinstance(message, FleetStop):
                self._stopped = message.stopped
            elif isinstance(message, EventStatus | Alarm):
                self._news.append(message)
                self._count += 1
            if isinstance(message, EventStatus):
                self._events[message.id] = message
                if len(self._events) > 3 * _MOST_KEPT:
                    self._forget_old_events()
            self._changed.notify_all()

    def _fresh_base(self) -> BaseHealth | None:
        return self._base if time.monotonic() - self._base_at <= _BASE_STAYS_FRESH else None

    def _forget_old_events(self) -> None:
        ended = [e.id for e in self._events.values() if e.status is not Status.PENDING]
        for event_id in ended[:-_MOST_KEPT]:
            del self._events[event_id]

    def _until(
        self, found: Callable[[], T | None], needs: type[Message], deadline: float
    ) -> T | None:
        """None at the deadline. A node that restarts within the client's timeout is not missed."""
        seen_at = time.monotonic()
        with self._changed:
            while (value := found()) is None and (now := time.monotonic()) < deadline:
                if self._fleet.is_published(needs):
                    seen_at = now
                elif now - seen_at > self._timeout:
                    raise self._fleet.no_answer_from(
                        "sink" if needs is FleetHealth else "dispatcher"
                    )
                self._changed.wait(min(_POLL_PERIOD, deadline - now))
        return value

    def _read_history(self) -> None:
        """Nothing marks the end of a latched history, so it is read until it runs dry."""
        for _ in range(0 if self._has_history else _MOST_LULLS):
            count = self._count
            time.sleep(_HISTORY_LULL)
            if self._events and count == self._count:
                break
        self._has_history = True


def _deadline(timeout: float | None) -> float:
    return math.inf if timeout is None else time.monotonic() + timeout


def choose_domain(domain: int | None) -> int:
    if domain is not None and not (isinstance(domain, int) and 0 <= domain <= MOST_DOMAIN):
        raise InputError(f"domain must be a whole number from 0 to {MOST_DOMAIN}, not {domain!r}")
    for named in (domain, shell_domain()):
        if named is not None:
            return named
    runs = running_domains()
    if len(runs) > 1:
        choices = " or ".join(map(str, runs))
        raise InputError(f"several fleets run here; choose one with --domain {choices}")
    return runs[0] if runs else 0
