"""Fleetsense turns a fleet of ROS 2 robots into a mobile sensor network."""

from fleetsense.core.errors import InputError
from fleetsense.deploy.sensing import Ellipse, gaussians, picture
from fleetsense.dispatch import make_dispatcher
from fleetsense.field import Field
from fleetsense.scenario import load_scenario
from fleetsense.sim.deployment import plan_posts, run_deployment

__all__ = [
    "Ellipse",
    "Field",
    "InputError",
    "gaussians",
    "load_scenario",
    "make_dispatcher",
    "picture",
    "plan_posts",
    "run_deployment",
]
