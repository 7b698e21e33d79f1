"""Keeps the import paths of earlier releases working. New code uses the new names."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_PREFIX = "fleetsense."

MOVED = {
    "deploy.duty": "deploy.absence",
    "dispatch.centralsd": "dispatch.planners.centralsd",
    "dispatch.clustering": "dispatch.planners.clustering",
    "dispatch.crew": "dispatch.server.roster",
    "dispatch.desk": "dispatch.server.dispatch_server",
    "dispatch.endurance": "dispatch.planners.endurance",
    "dispatch.gridsd.cell_desk": "dispatch.gridsd.cell_dispatcher",
    "dispatch.gridsd.office": "dispatch.gridsd.cell_agent",
    "dispatch.gridsd.one_round": "dispatch.planners.gridsd",
    "dispatch.gridsd.post": "dispatch.gridsd.router",
    "dispatch.hungarian": "dispatch.planners.hungarian",
    "dispatch.ledger": "dispatch.server.event_tracker",
    "dispatch.leftovers": "dispatch.planners.leftovers",
    "dispatch.pair_matching": "dispatch.planners.pair_matching",
    "dispatch.prospects": "dispatch.server.candidates",
    "dispatch.route_kernel": "dispatch.planners.route_kernel",
    "dispatch.route_search": "dispatch.planners.route_search",
    "dispatch.shortest": "dispatch.planners.shortest",
    "dispatch.tour": "dispatch.planners.tour",
    "dispatch.triage": "dispatch.server.triage",
    "robot.checkup": "robot.safety.diagnostics",
    "robot.errand": "robot.event_task",
    "robot.following": "robot.navigation.path_follower",
    "robot.gauge": "robot.energy.consumption",
    "robot.localisation": "robot.navigation.localisation",
    "robot.nav2_pilot": "robot.navigation.nav2_pilot",
    "robot.navigator": "robot.navigation.navigator",
    "robot.readings": "robot.safety.watchdog",
    "robot.recharge": "robot.energy.recharge",
    "robot.surroundings": "robot.navigation.surroundings",
    "robot.ways": "robot.navigation.path_planner",
    "ros.brake_node": "ros.nodes.brake",
    "ros.dashboard_node": "ros.nodes.dashboard",
    "ros.deployment_node": "ros.nodes.deployment_controller",
    "ros.dispatcher_node": "ros.nodes.dispatcher",
    "ros.isolation": "runner.isolation",
    "ros.launching": "ros.launch.common",
    "ros.launching_nav2": "ros.launch.nav2",
    "ros.markers_node": "ros.nodes.markers",
    "ros.mission_node": "ros.nodes.mission",
    "ros.mobile_sensor_node": "ros.nodes.mobile_sensor",
    "ros.monitor_node": "ros.nodes.monitor",
    "ros.nav2_client": "ros.drivers.nav2_client",
    "ros.nav2_config": "runner.nav2_config",
    "ros.planner_node": "ros.nodes.mission_planner",
    "ros.pose_sources": "ros.drivers.pose_sources",
    "ros.processes": "runner.processes",
    "ros.sensor_node": "ros.nodes.static_sensor",
    "ros.supervisor": "runner.supervisor",
    "ros.tracker_node": "ros.nodes.tracker",
    "ros.wheels": "ros.drivers.wheels",
    "ros.wiring": "ros.drivers.topic_checks",
    "ros.world_node": "ros.nodes.world",
    "sensor.sleeper": "sensor.sleep_scheduler",
}
"""Each module's old path, and its present one."""

RENAMED = {
    "deploy.absence": {"Duty": "AbsenceTimer"},
    "deploy.deployer": {"Brief": "DeployContext"},
    "dispatch.gridsd.cell_agent": {"Office": "CellAgent"},
    "dispatch.gridsd.cell_dispatcher": {"CellDesk": "CellDispatcher"},
    "dispatch.gridsd.messages": {"Letter": "CellMessage"},
    "dispatch.gridsd.router": {"Layout": "GridLayout", "Post": "HeadRouter"},
    "dispatch.messages": {"Postings": "WatchRequest"},
    "dispatch.server.candidates": {"Prospects": "Candidates"},
    "dispatch.server.dispatch_server": {"Desk": "DispatchServer"},
    "dispatch.server.event_tracker": {"Ledger": "EventTracker", "Rules": "IntakeRules"},
    "dispatch.server.roster": {"Abilities": "RobotSpecs", "Member": "RobotRecord"},
    "missions.messages": {"Watch": "WatchPoint"},
    "missions.planner": {"Setup": "SensorContext"},
    "robot.energy.consumption": {"Gauge": "ConsumptionEstimator"},
    "robot.event_task": {"Errand": "EventTask"},
    "robot.messages": {"Miswiring": "TopicProblems"},
    "robot.navigation.path_planner": {"Ways": "PathPlanner"},
    "robot.safety.diagnostics": {"Checkup": "Diagnostics"},
    "robot.safety.watchdog": {"Readings": "InputWatchdog"},
    "sensor.sleep_scheduler": {"Sleeper": "SleepScheduler"},
    "sim.monitoring": {"Watch": "MonitoringSimulation"},
}
"""By a module's present path: each old name in it, and the present one."""


class _MovedLoader(Loader):
    """Gives the very same module under its old path, so that its state is not doubled."""

    def __init__(self, present: str) -> None:
        self._present = present

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._present)

    def get_code(self, name: str) -> Any:
        """For `python -m`."""
        spec: Any = find_spec(self._present)
        return spec.loader.get_code(self._present)


class _RenamingLoader(SourceFileLoader):
    """Loads a module as usual, and adds its old names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for old, present in RENAMED[self.name.removeprefix(_PREFIX)].items():
            setattr(module, old, getattr(module, present))


class _Finder(MetaPathFinder):
    """Answers for the modules in the two tables, and for no other."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        key = name.removeprefix(_PREFIX) if name.startswith(_PREFIX) else ""
        if key in MOVED:
            return ModuleSpec(name, _MovedLoader(_PREFIX + MOVED[key]))
        spec = PathFinder.find_spec(name, path) if key in RENAMED else None
        if spec is not None and spec.origin is not None:
            spec.loader = _RenamingLoader(name, spec.origin)
        return spec


def keep_scenario_factories() -> None:
    """Gives `Scenario` the `make_*` methods that are now the functions of `fleet.builders`."""
    from fleetsense.core.protocol import BASE
    from fleetsense.fleet import builders
    from fleetsense.scenario import Scenario

    def make_sink(scenario: Scenario, publishes_health: bool = False) -> Any:
        return builders.sink(scenario, BASE, publishes_health)

    for name, function in {
        "make_deployment": builders.plain_deployer,
        "make_desk": builders.dispatcher,
        "make_head": builders.grid_head,
        "make_mission_planner": builders.mission_planner,
        "make_mobile_sensor": builders.mobile_sensor,
        "make_monitor": builders.monitor,
        "make_sink": make_sink,
        "make_static_sensor": builders.static_sensor,
    }.items():
        setattr(Scenario, name, function)


sys.meta_path.insert(0, _Finder())
