"""The commands that close areas of a running fleet. Each docstring is the command's help."""

import argparse
from collections.abc import Callable

from fleetsense.client import FleetClient
from fleetsense.core.errors import InputError
from fleetsense.view import closures as words


def add_commands(
    add: Callable[[Callable[..., int]], argparse.ArgumentParser], metres: Callable[[str], float]
) -> list[argparse.ArgumentParser]:
    closing, lifting = add(close), add(lift)
    closing.add_argument(
        "numbers",
        metavar="X Y",
        nargs="+",
        type=metres,
        help="two opposite corners of a rectangle, or a polygon's corners in order",
    )
    closing.add_argument(
        "--id", dest="closure_id", metavar="ID", default="", help="a name in use moves that closure"
    )
    lifting.add_argument("closure_id", metavar="ID", help="the closure's name")
    return [closing, lifting, add(closures)]


def close(numbers: list[float], closure_id: str, domain: int | None, timeout: float) -> int:
    """Close an area to the robots of a running fleet."""
    if len(numbers) % 2 or len(numbers) < 4:
        raise InputError("give an x and a y for each of two or more corners, such as 2 1 3.5 2")
    corners = list(zip(numbers[::2], numbers[1::2], strict=True))
    with FleetClient(domain, timeout) as fleet:
        print(words.closed(fleet.close_area(corners, id=closure_id)))
    return 0


def lift(closure_id: str, domain: int | None, timeout: float) -> int:
    """Open a closed area of a running fleet again."""
    with FleetClient(domain, timeout) as fleet:
        fleet.lift_closure(closure_id)
    print(words.lifted(closure_id))
    return 0


def closures(domain: int | None, timeout: float) -> int:
    """List the closed areas of a running fleet."""
    with FleetClient(domain, timeout) as fleet:
        print(words.listed(fleet.closures()))
    return 0
