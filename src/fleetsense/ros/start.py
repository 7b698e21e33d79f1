"""Starts an executable, once it is known that ROS can be imported."""

import gc
import sys

from fleetsense.core.errors import FleetError
from fleetsense.core.garbage import collection_paused
from fleetsense.ros import require_ros


def start(executable: str, arguments: list[str]) -> int:
    with collection_paused():
        try:
            require_ros()
        except FleetError as error:
            print(f"error: {error}", file=sys.stderr)
            return 1
        from fleetsense.ros.executables import main

        # Modules live as long as the process, so no later collection need go through them.
        gc.freeze()
    return main(executable, arguments)
