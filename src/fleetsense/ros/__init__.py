"""The nodes, and the processes that hold them. Only this package imports rclpy."""

import importlib
import os
import platform
import sys
from collections.abc import Mapping

from fleetsense.core.distro import refuse_old_ros
from fleetsense.core.errors import FleetError
from fleetsense.runner.isolation import applied

_NEEDED = ("rclpy", "nav_msgs.msg", "sensor_msgs.msg", "fleetsense_ros.msg")


def require_ros(settings: Mapping[str, str] | None = None) -> None:
    """Says what is missing where only the library could be installed.

    `settings` are those of a run, whose middleware is then loaded in place of the shell's.
    """
    refuse_old_ros()
    for module in _NEEDED:
        try:
            with applied(settings or {}):
                importlib.import_module(module)
        except ImportError as error:
            raise FleetError(
                f"this command needs ROS 2, but {module} cannot be imported ({error}).\n"
                "pip installs ROS only on Linux x86_64 with Python 3.10 to 3.14; this is "
                f"{platform.system()} {platform.machine()} with {platform.python_version()}. "
                "Elsewhere, build Fleetsense with colcon in a ROS 2 workspace.\n"
                "'fleetsense sim' runs the same scenario without ROS."
            ) from error
    # The ROS wheels install into the environment's root, but do not announce it.
    os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)
