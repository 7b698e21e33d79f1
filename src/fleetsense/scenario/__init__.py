"""Reading and checking what users write."""

from fleetsense.scenario.model import Event, Fault, Scenario
from fleetsense.scenario.reader import load_scenario

__all__ = ["Event", "Fault", "Scenario", "load_scenario"]
