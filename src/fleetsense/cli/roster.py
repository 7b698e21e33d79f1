"""The commands that change the roster of a running fleet. Each docstring is the command's help."""

import argparse
from collections.abc import Callable

from fleetsense.client import FleetClient, MemberState
from fleetsense.view import roster as words


def add_commands(
    add: Callable[[Callable[..., int]], argparse.ArgumentParser],
) -> list[argparse.ArgumentParser]:
    changes = [add(command) for command in (admit, service, retire)]
    for change in changes:
        change.add_argument("robot", metavar="NAME", help="the robot's name")
    return [add(roster), *changes]


def roster(domain: int | None, timeout: float) -> int:
    """List the robots of a running fleet, and the strangers."""
    with FleetClient(domain, timeout) as fleet:
        print(words.listed(fleet.members()))
    return 0


def admit(robot: str, domain: int | None, timeout: float) -> int:
    """Take a stranger into a running fleet, or bring a robot back into service."""
    with FleetClient(domain, timeout) as fleet:
        fleet.admit(robot)
    print(words.changed(robot, MemberState.ACTIVE))
    return 0


def service(robot: str, domain: int | None, timeout: float) -> int:
    """Take a robot of a running fleet out of service, without an alarm."""
    with FleetClient(domain, timeout) as fleet:
        fleet.take_out_of_service(robot)
    print(words.changed(robot, MemberState.OUT_OF_SERVICE))
    return 0


def retire(robot: str, domain: int | None, timeout: float) -> int:
    """Take a robot off the roster of a running fleet, without an alarm."""
    with FleetClient(domain, timeout) as fleet:
        fleet.retire(robot)
    print(words.changed(robot, MemberState.RETIRED))
    return 0
