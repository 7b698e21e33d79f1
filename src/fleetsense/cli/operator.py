"""The commands that talk to a running fleet. Each docstring is the command's help."""

from typing import TYPE_CHECKING

from fleetsense.core.errors import InputError
from fleetsense.dispatch.messages import Stimulus
from fleetsense.missions.messages import Mission
from fleetsense.ros import require_ros
from fleetsense.view.summary import as_table, health_table

if TYPE_CHECKING:
    from fleetsense.ros.requests import Requests


def event(
    x: float,
    y: float,
    event_id: str,
    stay: float,
    priority: int,
    deadline: float,
    domain: int | None,
    timeout: float,
) -> int:
    """Raise an event on a running fleet."""
    print(_fleet(domain, timeout).raise_event(Stimulus(event_id, (x, y), stay, priority, deadline)))
    return 0


def cancel(event_id: str, domain: int | None, timeout: float) -> int:
    """Cancel a pending event on a running fleet."""
    print(_fleet(domain, timeout).cancel(event_id))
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
    wanted = Mission(mission_id, lifetime, tuple((x, y) for x, y in points), probability)
    if wanted.is_an_end != end:
        raise InputError("give --lifetime, --point or both, or else --end")
    print(_fleet(domain, timeout).set_mission(wanted))
    return 0


def stop(domain: int | None, timeout: float) -> int:
    """Stop every robot of a running fleet."""
    print(_fleet(domain, timeout).stop(True))
    return 0


def resume(domain: int | None, timeout: float) -> int:
    """Let a stopped fleet go on."""
    print(_fleet(domain, timeout).stop(False))
    return 0


def status(domain: int | None, timeout: float) -> int:
    """Show the health of a running fleet, and the events that wait."""
    require_ros()
    from fleetsense.ros.client import fleet_status

    health, waiting = fleet_status(domain, timeout)
    print(health_table(health))
    if waiting:
        rows = [[e.id, "{:g}, {:g}".format(*e.position), e.robot, e.reason] for e in waiting]
        print(f"\n{as_table([['Event', 'Place', 'Robot', 'Note'], *rows])}")
    return 0


def _fleet(domain: int | None, timeout: float) -> "Requests":
    require_ros()
    from fleetsense.ros.client import requests_to

    return requests_to(domain, timeout)
