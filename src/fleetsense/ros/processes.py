"""The processes of a fleet. `fleetsense run` and the launch file both start this list."""

from dataclasses import dataclass
from pathlib import Path

from fleetsense.core.protocol import DISPATCHER
from fleetsense.record.folder import JOURNAL
from fleetsense.scenario import Scenario
from fleetsense.view.address import OFF, Address

_ROBOT_NODES = ("mobile_sensor", "deployment_controller", "monitor")
_OTHER_NODES = ("static_sensor", "dispatcher", "mission_planner", "dashboard", "world", "mission")

EXECUTABLES: dict[str, tuple[str, ...]] = {
    "robot": _ROBOT_NODES,
    "sensor": ("static_sensor", "monitor"),
    "head": ("static_sensor", "monitor", "dispatcher"),
    **{node: (node,) for node in (*_ROBOT_NODES, *_OTHER_NODES)},
}
"""The nodes in each executable."""

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
"""The arrays are small, and idle BLAS threads spin on cores that other robots need."""

Parameters = dict[str, bool | float | str | list[str]]


@dataclass(frozen=True)
class Process:
    executable: str
    parameters: Parameters
    robot: str = ""
    """The robot or static sensor that it runs on."""

    @property
    def name(self) -> str:
        return self.robot or self.executable

    @property
    def namespace(self) -> str:
        return f"/{self.robot}"

    @property
    def nodes(self) -> list[str]:
        return [f"{self.namespace.rstrip('/')}/{node}" for node in EXECUTABLES[self.executable]]

    @property
    def restarts(self) -> bool:
        """The dispatcher goes on from its journal, and a drill can bring a host back."""
        return self.executable == DISPATCHER or bool(self.parameters.get("back_at"))

    @property
    def ends_the_run(self) -> bool:
        """The fleet outlives a robot, a sensor or its dashboard, but no other process."""
        return not self.robot and self.executable != "dashboard"


def dashboard_processes(scenario: Path, address: str) -> list[Process]:
    if address == OFF:
        return []
    Address.parse(address)
    parameters: Parameters = {"scenario": str(scenario.absolute()), "use_sim_time": True}
    return [Process("dashboard", parameters | {"address": address})]


def fleet_processes(
    scenario: Scenario, out: Path, speed: float, dashboard: str = OFF
) -> list[Process]:
    """A whole mission in the built-in world. The `mission` process exits at its end."""
    common: Parameters = {"scenario": str(scenario.path.absolute())}
    clocked: Parameters = common | {"use_sim_time": True}
    kills: dict[str, Parameters] = {
        fault.kill: {"kill_at": fault.at, "back_at": fault.back_at} for fault in scenario.faults
    }
    journal: Parameters = {"journal": str((out / JOURNAL).absolute())}
    sensor = "head" if scenario.has_grid else "sensor"
    fleet = [
        Process("mission", clocked | {"out": str(out.absolute())}),
        Process(DISPATCHER, clocked | journal | kills.get(DISPATCHER, {})),
        Process("monitor", clocked),
        *dashboard_processes(scenario.path, dashboard),
        *([Process("mission_planner", clocked)] if scenario.detects else []),
        *(Process("robot", clocked | kills.get(name, {}), name) for name in scenario.starts),
        *(Process(sensor, clocked | kills.get(name, {}), name) for name in scenario.sensor_places),
    ]
    nodes = [node for process in fleet for node in process.nodes]
    return [*fleet, Process("world", common | {"speed": speed, "wait_for": nodes})]
