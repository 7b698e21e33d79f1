"""The processes of a fleet. `fleetsense run` and the launch files start these lists."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from fleetsense.captures.settings import COLLECTOR
from fleetsense.core.names import namespace_of
from fleetsense.core.protocol import BASE, DISPATCHER, SINK
from fleetsense.deploy.learning.learner import DEMAND_LEARNER
from fleetsense.fleet.hosts import ROLES, HostKind, roles_on
from fleetsense.measurements.settings import MAPPER
from fleetsense.monitor.watchdog.settings import WATCHDOG
from fleetsense.record.folder import (
    CAPTURE_STORE,
    DEMAND,
    JOURNAL,
    MISSION_JOURNAL,
    POSES,
    ROSTER,
    SPOOLS,
    STORE,
)
from fleetsense.robot.model import Docking, Drive, PoseSource
from fleetsense.scenario import Scenario
from fleetsense.scenario.roster import CARRIED_OFF_AFTER
from fleetsense.scenario.unlisted import unlisted_parameters, with_unlisted
from fleetsense.view.address import OFF, Address

_ROBOT_NODES = tuple(role.node for role in roles_on(HostKind.ROBOT) if role.idles)
_HEAD_NODES = tuple(role.node for role in roles_on(HostKind.SENSOR) if role.idles)
_OTHER_NODES = (
    *("dashboard", "markers", "world", "mission", "tracker"),
    *("brake", "gazebo_world", "relay"),
)
_ODOM = PoseSource.ODOM.value

EXECUTABLES: dict[str, tuple[str, ...]] = {
    "robot": _ROBOT_NODES,
    "sensor": tuple(node for node in _HEAD_NODES if node != DISPATCHER),
    "head": _HEAD_NODES,
    **{role.node: (role.node,) for role in ROLES},
    **{node: (node,) for node in _OTHER_NODES},
}
"""The nodes in each executable."""

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
"""The arrays are small, and idle BLAS threads spin on cores that other robots need."""

Parameters = dict[str, bool | float | str | list[str]]


@dataclass(frozen=True)
class Process:
    """One process to start, and what to do when it ends."""

    executable: str
    parameters: Parameters
    robot: str = ""
    """The robot or static sensor that it runs on."""
    is_service: bool = False
    """On a real fleet, a process that breaks down is started again, and ends no other."""
    command: tuple[str, ...] = ()
    """Another's program, such as Gazebo, to start in the place of an executable of ours."""
    environment: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        if self.robot and self.executable == "brake":
            return f"{self.robot}_brake"
        return namespace_of(self.robot) or self.executable

    @property
    def namespace(self) -> str:
        return f"/{namespace_of(self.robot)}"

    @property
    def nodes(self) -> list[str]:
        guests = (WATCHDOG,) if self.parameters.get("with_watchdog") else ()
        nodes = *EXECUTABLES[self.executable], *guests
        return [f"{self.namespace.rstrip('/')}/{node}" for node in nodes]

    @property
    def restarts(self) -> bool:
        """The base's protocols go on from their files, and a drill can bring a host back."""
        is_of_the_base = not self.robot and any(role.node == self.executable for role in ROLES)
        return is_of_the_base or bool(self.parameters.get("back_at"))

    @property
    def ends_the_run(self) -> bool:
        """A mission outlives a robot, a sensor or a viewer, but no other process."""
        return not (self.robot or self.is_service or self.executable in ("dashboard", "markers"))


def added_nodes(executable: str, scenario: Scenario) -> list[str]:
    """Those that a host's process has only where the scenario wants them."""
    host = {"robot": HostKind.ROBOT, "sensor": HostKind.SENSOR, "head": HostKind.SENSOR}
    roles = roles_on(host[executable], scenario) if executable in host else []
    return [role.node for role in roles if not role.idles]


def dashboard_processes(scenario: Path, address: str, use_sim_time: bool = True) -> list[Process]:
    if address == OFF:
        return []
    Address.parse(address)
    parameters: Parameters = {"scenario": str(scenario.absolute()), "use_sim_time": use_sim_time}
    return [Process("dashboard", parameters | {"address": address})]


def fleet_processes(
    scenario: Scenario, out: Path, speed: float, dashboard: str = OFF, markers: bool = False
) -> list[Process]:
    """A whole mission in the built-in world. The `mission` process exits at its end."""

    def driver(name: str) -> Parameters:
        localises = scenario.world.localises(scenario.everyone.settings_of(name))
        pose = PoseSource.AMCL.value if localises else _ODOM
        return {"robots.drive": Drive.DIRECT.value, "robots.pose_from": pose} | NO_DOCKING

    drivers = {name: driver(name) for name in scenario.everyone.starts}
    fleet = simulated_processes(scenario, out, dashboard, markers, drivers)
    path: Parameters = {"scenario": str(scenario.path.absolute())}
    return [*fleet, Process("world", path | roll_call_parameters(fleet) | {"speed": speed})]


NO_DOCKING: Parameters = {"robots.docking": Docking.NONE.value}
"""A simulated robot charges by standing on the dock's place."""


def roll_call_parameters(fleet: list[Process]) -> Parameters:
    nodes = [node for process in fleet for node in process.nodes]
    return {"wait_for": nodes, "start_timeout": max(120.0, 10.0 * len(fleet))}


def host_processes(
    scenario: Scenario, name: str, options: Parameters, nav2: bool = False
) -> list[Process]:
    """What runs on one real robot or static sensor. The scenario's faults are not played."""
    if name not in scenario.places:
        scenario = with_unlisted(scenario, name, "", {})
    common = common_parameters(scenario, use_sim_time=False) | options
    common |= unlisted_parameters(scenario, name)
    if name in scenario.sensor_places:
        return [Process(_sensor_executable(scenario), common, name, is_service=True)]
    driver = driver_parameters(scenario, name, nav2, _ODOM)
    robot = Process("robot", common | driver, name, is_service=True)
    brake = Process("brake", common, name, is_service=True)
    own = scenario.settings_of(name)
    # Nav2's commands would keep a base's own timeout from running out.
    stops_by_itself = own.body.has_timeout and driver["robots.drive"] != Drive.NAV2
    # Nor does the timeout end a docking manoeuvre.
    stops_by_itself &= not own.may_dock
    return [robot] if stops_by_itself else [robot, brake]


def base_processes(
    scenario: Scenario,
    options: Parameters,
    out: Path | None = None,
    dashboard: str = OFF,
    markers: bool = False,
) -> list[Process]:
    """What runs on the operator's computer. With `out`, the scenario's mission is recorded."""
    common = common_parameters(scenario, use_sim_time=False) | options
    base = [
        *_base_protocols(scenario, common, out, kills={}),
        Process(WATCHDOG, common | {"supervised": True, "out": str(out.absolute()) if out else ""}),
        Process("tracker", common),
        *dashboard_processes(scenario.path, dashboard, bool(common["use_sim_time"])),
        *([Process("markers", common)] if markers else []),
        *([Process("mission", common | {"out": str(out.absolute())})] if out else []),
    ]
    return [replace(process, is_service=True) for process in base]


def simulated_processes(
    scenario: Scenario, out: Path, dashboard: str, markers: bool, drivers: Mapping[str, Parameters]
) -> list[Process]:
    common = common_parameters(scenario, use_sim_time=True)
    kills: dict[str, Parameters] = {
        fault.kill: {"kill_at": fault.at, "back_at": fault.back_at, "kill_every": fault.every}
        for fault in scenario.faults
    }
    everyone = scenario.everyone
    for name in scenario.roster.retired:
        kills[name] = kills.get(name, {}) | {"off_after": CARRIED_OFF_AFTER}
    own = {name: kills.get(name, {}) | _spool(scenario, out, name) for name in everyone.places}
    sensor = _sensor_executable(scenario)

    def robot(name: str) -> Process:
        # The folder is cleared for each mission, as a new world puts the robots on their starts.
        kept: Parameters = {"pose_file": str((out / POSES / f"{name}.json").absolute())}
        # One that joins later has no pose until the world puts it down.
        brought = unlisted_parameters(everyone, name)
        return Process("robot", common | kept | brought | drivers[name] | own[name], name)

    # The watchdog lasts as long as the mission, so it needs no process and no file of its own.
    watchdog: Parameters = {"with_watchdog": True, "supervised": True, "incidents": ""}
    return [
        Process("mission", common | watchdog | {"out": str(out.absolute()), "simulated": True}),
        *_base_protocols(scenario, common, out, kills),
        *dashboard_processes(scenario.path, dashboard),
        *([Process("markers", common)] if markers else []),
        *map(robot, everyone.starts),
        *(Process(sensor, common | own[name], name) for name in scenario.sensor_places),
    ]


def common_parameters(scenario: Scenario, use_sim_time: bool) -> Parameters:
    return {"scenario": str(scenario.path.absolute()), "use_sim_time": use_sim_time}


def _base_protocols(
    scenario: Scenario, common: Parameters, out: Path | None, kills: Mapping[str, Parameters]
) -> list[Process]:
    """Each has a process of its own, so that a crash of one spares the others."""
    own = {name: dict(kills.get(name, {})) for name in (DISPATCHER, MAPPER)}
    own["monitor"] = dict(kills.get(SINK, {}))
    if out is not None:
        # They belong to the recording: a new one starts afresh, and a resumed one goes on.
        own[DISPATCHER]["journal"] = str((out / JOURNAL).absolute())
        for node in ("monitor", DISPATCHER):
            own[node]["roster_file"] = str((out / ROSTER).absolute())
        own[MAPPER]["store"] = str((out / STORE).absolute())
        own[DEMAND_LEARNER] = {"store": str((out / DEMAND).absolute())}
        own["mission_planner"] = {"journal": str((out / MISSION_JOURNAL).absolute())}
        own[COLLECTOR] = {"store": str((out / CAPTURE_STORE).absolute())}
    return [
        Process(role.node, common | kills.get(BASE, {}) | own.get(role.node, {}))
        for role in roles_on(HostKind.BASE, scenario)
        if role.node != WATCHDOG
    ]


def _spool(scenario: Scenario, out: Path, host: str) -> Parameters:
    path = out / SPOOLS / f"{namespace_of(host)}.sqlite"
    return {"spool": str(path.absolute())} if scenario.measurements else {}


def _sensor_executable(scenario: Scenario) -> str:
    return "head" if scenario.has_grid else "sensor"


def driver_parameters(scenario: Scenario, name: str, nav2: bool, plain_pose: str) -> Parameters:
    """Settles what the scenario leaves to `auto`."""
    own = scenario.settings_of(name)
    drive, pose = (Drive.NAV2.value, PoseSource.TF.value) if nav2 else (own.drive, plain_pose)
    return {
        "robots.drive": drive if own.drive == Drive.AUTO else own.drive,
        "robots.pose_from": pose if own.pose_from == PoseSource.AUTO else own.pose_from,
        "start_amcl": nav2,
    }
