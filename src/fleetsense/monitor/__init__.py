"""Round-robin heartbeats to several pollers, and a sink that combines them (Liu 2010, ch. 4)."""

from fleetsense.monitor.member import Monitor
from fleetsense.monitor.settings import MonitorSettings
from fleetsense.monitor.sink import Sink

__all__ = ["Monitor", "MonitorSettings", "Sink"]
