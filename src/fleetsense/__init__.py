"""Fleetsense turns a fleet of ROS 2 robots into a mobile sensor network."""

from fleetsense import _moved, _old_ros  # noqa: F401  First: both act on the other imports.
from fleetsense.core.garbage import collection_paused as _collection_paused

with _collection_paused():
    from fleetsense.allocate.algorithms import choose_sensors
    from fleetsense.client import FleetClient
    from fleetsense.core.errors import AlgorithmError, FleetError, InputError
    from fleetsense.deploy.sensing import Ellipse, gaussians, picture
    from fleetsense.dispatch import make_dispatcher
    from fleetsense.field import Field
    from fleetsense.mapping import LiveMap, estimate_map
    from fleetsense.scenario import load_scenario
    from fleetsense.sim.deployment import plan_posts, run_deployment
    from fleetsense.sim.scheduling import plan_schedule

__all__ = [
    "AlgorithmError",
    "Ellipse",
    "Field",
    "FleetClient",
    "FleetError",
    "InputError",
    "LiveMap",
    "choose_sensors",
    "estimate_map",
    "gaussians",
    "load_scenario",
    "make_dispatcher",
    "picture",
    "plan_posts",
    "plan_schedule",
    "run_deployment",
]

_moved.keep_scenario_factories()
