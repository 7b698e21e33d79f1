"""The command that tells a robot where it is."""

import argparse
from collections.abc import Callable

from fleetsense.client import FleetClient


def pose(robot: str, x: float, y: float, yaw: float, domain: int | None, timeout: float) -> int:
    """Tell a robot of a running fleet where it is."""
    with FleetClient(domain, timeout) as fleet:
        x, y, yaw = fleet.set_pose(robot, x, y, yaw)
    print(f"{robot} is at {x:.2f}, {y:.2f}, facing {yaw:.2f} rad.")
    return 0


def add_arguments(
    command: argparse.ArgumentParser,
    metres: Callable[[str], float],
    radians: Callable[[str], float],
) -> argparse.ArgumentParser:
    command.add_argument("robot", metavar="NAME", help="the robot's name")
    for axis in "xy":
        command.add_argument(axis, type=metres, help="metres, in the map frame")
    command.add_argument("yaw", type=radians, help="radians, anticlockwise from the x axis")
    return command
