"""Tells the watchdog that a process of the base is at work."""

import time
from dataclasses import replace

from fleetsense.core.protocol import BASE
from fleetsense.monitor.watchdog.messages import PULSE_PERIOD, Pulse, process_name
from fleetsense.ros.conversions import to_ros
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.hosted_node import HostedNode
from fleetsense.ros.process_clock import process_clock
from fleetsense.runner.siblings import own_pulse

_HELPERS = ("dashboard", "markers", "mission", "tracker")


class PulseSender:
    """Called from the loop that spins the nodes, so a callback that hangs stops the pulses."""

    def __init__(self, node: FleetNode, executable: str) -> None:
        self._node, self._due = node, 0.0
        at_base = node.host == BASE if isinstance(node, HostedNode) else executable in _HELPERS
        self._pulse = own_pulse(process_name(executable)) if at_base else None
        if at_base:
            self._outlet = node.publisher_of(Pulse)

    def update(self) -> None:
        if process_clock().is_awaited:
            # Only the time tells whether a drill keeps this process down.
            return
        is_down = isinstance(self._node, HostedNode) and self._node.is_down
        if self._pulse and not is_down and (now := time.monotonic()) >= self._due:
            self._due = now + PULSE_PERIOD
            self._outlet.publish(to_ros(self._pulse))

    def close(self) -> None:
        if self._pulse:
            self._outlet.publish(to_ros(replace(self._pulse, is_last=True)))
