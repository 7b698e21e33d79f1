"""The life of one process: start its nodes, spin them, and end cleanly on a signal."""

import faulthandler
import importlib
import signal
import sys
from contextlib import ExitStack
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from fleetsense.core.compiled import never_compile
from fleetsense.core.errors import InputError
from fleetsense.monitor.watchdog.settings import WATCHDOG
from fleetsense.ros import require_ros
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.hosted_node import HostedNode
from fleetsense.ros.process_clock import process_clock
from fleetsense.ros.pulse import PulseSender
from fleetsense.ros.roll_call import Attendance
from fleetsense.runner.processes import EXECUTABLES, added_nodes

# Imported on demand, so that a robot does not carry the recorder's libraries. A protocol that
# needs only its topics has no class of its own.
_NODE_CLASSES = {
    "brake": "BrakeNode",
    "collector": "CollectorNode",
    "dashboard": "DashboardNode",
    "demand_learner": "DemandLearnerNode",
    "deployment_controller": "DeploymentNode",
    "dispatcher": "DispatcherNode",
    "gazebo_world": "GazeboWorldNode",
    "logger": "LoggerNode",
    "mapper": "MapperNode",
    "markers": "MarkersNode",
    "mission": "MissionNode",
    "mission_planner": "MissionPlannerNode",
    "mobile_sensor": "MobileSensorNode",
    "monitor": "MonitorNode",
    "relay": "RelayNode",
    "static_sensor": "StaticSensorNode",
    "tracker": "TrackerNode",
    "watchdog": "WatchdogNode",
    "world": "WorldNode",
}
_SIGNAL_CHECK_PERIOD = 0.1
_ON_THEIR_OWN_TIME = ("brake", "world", "gazebo_world", "relay")


def main(executable: str, arguments: list[str]) -> int:
    faulthandler.enable()
    never_compile()
    # rclpy's own handler would shut ROS down before a robot could be told to stop.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, frame: signals.append(received))
    require_ros()
    rclpy.init(args=[executable, *arguments], signal_handler_options=SignalHandlerOptions.NO)
    with ExitStack() as cleanup:
        cleanup.callback(rclpy.shutdown)
        try:
            nodes = [_start(name, cleanup) for name in EXECUTABLES[executable]]
            nodes += [_start(name, cleanup) for name in added_nodes(executable, nodes[0].scenario)]
            description = "Whether this process also holds the watchdog."
            if executable == "mission" and nodes[0].parameter("with_watchdog", False, description):
                nodes.append(_start(WATCHDOG, cleanup))
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        executor = _executor(nodes)
        cleanup.callback(executor.shutdown)
        for node in nodes:
            executor.add_node(node)
            node.announce_ready()
        attendance, pulses = Attendance(nodes), PulseSender(nodes[0], executable)
        clock = process_clock()
        if clock.is_real and executable not in _ON_THEIR_OWN_TIME:
            clock.fleet.follow(nodes[0])
        while not (signals or clock.fleet.must_restart or any(node.finished for node in nodes)):
            clock.fleet.update()
            attendance.update()
            pulses.update()
            executor.spin_until_future_complete(Future(), timeout_sec=_SIGNAL_CHECK_PERIOD)
        pulses.close()
    if clock.fleet.must_restart and not signals:
        clock.fleet.restart()
    return 0


def _start(name: str, cleanup: ExitStack) -> FleetNode:
    node = _make(name)
    cleanup.callback(node.destroy_node)
    cleanup.callback(node.close)
    return node


def _make(name: str) -> FleetNode:
    if name in _NODE_CLASSES:
        module = importlib.import_module(f"fleetsense.ros.nodes.{name}")
        node: FleetNode = getattr(module, _NODE_CLASSES[name])()
        return node
    hosted = HostedNode(name)
    hosted.start()
    return hosted


def _executor(nodes: list[FleetNode]) -> Any:
    """The events executor needs under half the CPU, but actions hang under it."""
    if any(node.uses_actions for node in nodes):
        return SingleThreadedExecutor()
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()
