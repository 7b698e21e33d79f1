"""Which robot visits which event."""

from fleetsense.dispatch.algorithms import DispatchSettings, make_dispatcher
from fleetsense.dispatch.planning import Dispatcher, Plan

__all__ = ["DispatchSettings", "Dispatcher", "Plan", "make_dispatcher"]
