"""The table of hosts and their protocols.

A row is all that a new protocol needs: the simulator runs it, and under ROS it becomes a node with
an executable, parameters and topics. A node class of its own is only for services or hardware.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import Enum

from fleetsense.core.protocol import BASE, Protocol
from fleetsense.deploy.settings import SURVEY
from fleetsense.fleet import builders, learning, measuring
from fleetsense.monitor.watchdog.ledger import Ledger
from fleetsense.monitor.watchdog.messages import process_name
from fleetsense.monitor.watchdog.protocol import Watchdog
from fleetsense.monitor.watchdog.settings import WATCHDOG
from fleetsense.scenario import Scenario


class HostKind(Enum):
    """The kinds of computer in a fleet."""

    ROBOT = "robot"
    SENSOR = "static sensor"
    BASE = "base"

    def names(self, scenario: Scenario) -> Collection[str]:
        if self is HostKind.BASE:
            return (BASE,)
        return scenario.starts if self is HostKind.ROBOT else scenario.sensor_places


@dataclass(frozen=True)
class Role:
    """One protocol on one kind of host."""

    host: HostKind
    node: str
    """The name of its ROS node and executable. CMakeLists.txt reads these from this file."""
    build: Callable[..., Protocol]
    """Takes the scenario and the host's name."""
    settings: tuple[str, ...] = ()
    """The sections of the scenario that become its node's parameters."""
    is_wanted: Callable[[Scenario], bool] = lambda scenario: True
    idles: bool = True
    """Whether a host's process has its node even where the scenario does not want it."""


def _measures(scenario: Scenario) -> bool:
    return bool(scenario.measurements)


def _watchdog(scenario: Scenario, name: str, ledger: Ledger | None = None) -> Watchdog:
    others = [role.node for role in roles_on(HostKind.BASE, scenario) if role.node != WATCHDOG]
    needed = map(process_name, others)
    return Watchdog(needed, scenario.alarms, scenario.monitor.startup, ledger or Ledger())


_SENSING = ("sensors", "schedule", "allocate")

ROLES = [
    Role(HostKind.ROBOT, node="mobile_sensor", build=builders.mobile_sensor, settings=("robots",)),
    Role(HostKind.ROBOT, node="monitor", build=builders.monitor, settings=("monitor",)),
    Role(
        HostKind.ROBOT,
        node="deployment_controller",
        build=builders.deployer,
        settings=("deploy",),
        is_wanted=lambda scenario: scenario.deploys,
    ),
    Role(HostKind.SENSOR, node="static_sensor", build=builders.static_sensor, settings=_SENSING),
    Role(HostKind.SENSOR, node="monitor", build=builders.monitor, settings=("monitor",)),
    Role(
        HostKind.SENSOR,
        node="dispatcher",
        build=builders.grid_head,
        settings=("dispatch", "robots"),
        is_wanted=lambda scenario: scenario.has_grid,
    ),
    Role(
        HostKind.BASE, node="dispatcher", build=builders.dispatcher, settings=("dispatch", "robots")
    ),
    Role(HostKind.BASE, node="monitor", build=builders.sink, settings=("monitor",)),
    Role(
        HostKind.BASE,
        node="mission_planner",
        build=builders.mission_planner,
        settings=_SENSING,
        is_wanted=lambda scenario: scenario.detects,
    ),
    Role(
        HostKind.BASE,
        node="patrol_log",
        build=builders.patrol_log,
        is_wanted=lambda scenario: scenario.patrols,
    ),
    Role(
        HostKind.BASE,
        node="survey_guide",
        build=builders.survey_guide,
        is_wanted=lambda scenario: scenario.deploy.algorithm == SURVEY,
    ),
    Role(
        HostKind.BASE,
        node="demand_learner",
        build=learning.demand_learner,
        is_wanted=lambda scenario: scenario.learns,
    ),
    *(
        Role(host, node="logger", build=measuring.logger, is_wanted=_measures, idles=False)
        for host in (HostKind.ROBOT, HostKind.SENSOR)
    ),
    Role(HostKind.BASE, node="mapper", build=measuring.mapper, is_wanted=_measures),
    Role(
        HostKind.BASE,
        node="collector",
        build=builders.collector,
        is_wanted=lambda scenario: scenario.collects,
    ),
    Role(HostKind.BASE, node="watchdog", build=_watchdog, settings=("alarms",)),
]
"""In the simulator, the protocols of one host get a message in this order."""


def roles_on(host: HostKind, scenario: Scenario | None = None) -> list[Role]:
    """Those that the scenario wants; with no scenario, all."""
    roles = [role for role in ROLES if role.host is host]
    return [role for role in roles if scenario is None or role.is_wanted(scenario)]


def roles_of(node: str) -> list[Role]:
    return [role for role in ROLES if role.node == node]
