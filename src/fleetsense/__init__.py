"""Fleetsense turns a fleet of ROS 2 robots into a mobile sensor network."""

from fleetsense.core.errors import InputError
from fleetsense.dispatch import make_dispatcher
from fleetsense.field import Field
from fleetsense.scenario import load_scenario
from fleetsense.sim.deployment import run_deployment

__all__ = ["Field", "InputError", "load_scenario", "make_dispatcher", "run_deployment"]
