"""Refuses ROS distributions before Jazzy by name. The package imports this before any library."""

import importlib
import os

from fleetsense.core.errors import FleetError

_TOO_OLD = ("foxy", "galactic", "humble", "iron")


def refusal() -> str:
    """Why the sourced ROS will not do, if it will not."""
    distro = os.environ.get("ROS_DISTRO", "").lower()
    if distro not in _TOO_OLD:
        return ""
    return (
        f"Fleetsense does not run on ROS 2 {distro.title()}; it needs Jazzy or Kilted, on Ubuntu "
        "24.04 or in a container, on the robots and on the base. For a simulated fleet, install "
        f"it with pip in a virtual environment, from a shell that has not sourced {distro.title()}."
    )


def refuse_old_ros() -> None:
    if reason := refusal():
        raise FleetError(reason)


def has_old_libraries() -> bool:
    """Ubuntu 22.04 has Shapely 1.8. With newer libraries, what needs no ROS works anywhere."""
    try:
        return not hasattr(importlib.import_module("shapely"), "contains_xy")
    except ImportError:
        return True
