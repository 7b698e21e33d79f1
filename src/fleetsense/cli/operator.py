"""The commands that talk to a running fleet. Each docstring is the command's help."""

import sys

from fleetsense.client import FleetClient, Status, UnconfirmedError
from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.health import FleetHealth
from fleetsense.view import replies
from fleetsense.view.base_health import base_status, needs_a_look
from fleetsense.view.summary import as_table, health_table

_SECONDS_TO_WORRY = 3.0


def event(
    x: float,
    y: float,
    event_id: str,
    stay: float,
    priority: int,
    deadline: float,
    capture: list[str],
    needs: list[str],
    wait: bool,
    domain: int | None,
    timeout: float,
) -> int:
    """Raise an event on a running fleet."""
    with FleetClient(domain, timeout) as fleet:
        event_id = fleet.raise_event(
            x,
            y,
            id=event_id,
            stay=stay,
            priority=priority,
            deadline=deadline,
            capture=capture,
            needs=needs,
        )
        print(replies.accepted(event_id), flush=True)
        if wait:
            ending = fleet.wait(event_id)
            if ending.status is not Status.SERVED:
                reason = f" ({ending.reason})" if ending.reason else ""
                raise FleetError(f"event {event_id} was {ending.status.value}{reason}")
            seconds = ending.served_at - ending.time
            print(f"Event {event_id} served by {ending.robot} after {seconds:.1f} s.")
            if ending.reason:
                raise FleetError(ending.reason)
    return 0


def cancel(event_id: str, domain: int | None, timeout: float) -> int:
    """Cancel a pending event on a running fleet."""
    with FleetClient(domain, timeout) as fleet:
        fleet.cancel(event_id)
    print(replies.cancelled(event_id))
    return 0


def mission(
    mission_id: str,
    lifetime: float,
    points: list[list[float]],
    probability: float,
    end: bool,
    domain: int | None,
    timeout: float,
) -> int:
    """Add, change or end a mission of the static sensors on a running fleet."""
    places = [(x, y) for x, y in points]
    if bool(lifetime or places) == end:
        raise InputError("give --lifetime, --point or both, or else --end")
    with FleetClient(domain, timeout) as fleet:
        if end:
            outcome = fleet.end_mission(mission_id)
        else:
            outcome = fleet.set_mission(
                mission_id, lifetime=lifetime, points=places, probability=probability
            )
    print(replies.replanned(outcome))
    return 0


def stop(domain: int | None, timeout: float) -> int:
    """Stop every robot of a running fleet, and fail unless each confirms."""
    with FleetClient(domain, timeout) as fleet:
        fleet.stop()
        print(replies.stopped(True), flush=True)
        try:
            _print_confirmed(_confirmed(fleet, timeout))
        except UnconfirmedError as error:
            _print_confirmed(error.confirmed)
            raise
    return 0


def _confirmed(fleet: FleetClient, timeout: float) -> tuple[str, ...]:
    """An operator who may have to run for a robot should not learn that only at the timeout."""
    try:
        return fleet.confirm_stop(_SECONDS_TO_WORRY)
    except UnconfirmedError as error:
        if timeout <= _SECONDS_TO_WORRY:
            raise
        if error.unconfirmed:
            print(f"Still waiting for {', '.join(error.unconfirmed)}.", file=sys.stderr, flush=True)
    return fleet.confirm_stop(timeout - _SECONDS_TO_WORRY)


def _print_confirmed(robots: tuple[str, ...]) -> None:
    print(f"Confirmed by {', '.join(robots) or 'no robot'}.", flush=True)


def resume(domain: int | None, timeout: float) -> int:
    """Let a stopped fleet go on."""
    with FleetClient(domain, timeout) as fleet:
        fleet.resume()
    print(replies.stopped(False))
    return 0


def status(domain: int | None, timeout: float) -> int:
    """Show the health of a running fleet, and the events that wait."""
    with FleetClient(domain, timeout) as fleet:
        now = fleet.status()
    print(health_table(FleetHealth(now.time, now.nodes)))
    if now.out_of_service:
        print(f"\nOut of service: {', '.join(now.out_of_service)}")
    if waiting := now.pending:
        rows = [[e.id, "{:g}, {:g}".format(*e.position), e.robot, e.reason] for e in waiting]
        print(f"\n{as_table([['Event', 'Place', 'Robot', 'Note'], *rows])}")
    if now.base is None:
        print("warning: no watchdog is heard, so no alarm is posted", file=sys.stderr)
    elif needs_a_look(now.base):
        print(f"\n{base_status(now.base)}")
    return 0
