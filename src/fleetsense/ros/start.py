"""Starts an executable, once it is known that ROS can be imported."""

import sys

from fleetsense.core.errors import FleetError
from fleetsense.ros import require_ros


def start(executable: str, arguments: list[str]) -> int:
    try:
        require_ros()
    except FleetError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    from fleetsense.ros.executables import main

    return main(executable, arguments)
