"""The processes of a fleet. `fleetsense run` and the launch file both start this list."""

from dataclasses import dataclass
from pathlib import Path

from fleetsense.scenario import Scenario

_ROBOT_NODES = ("mobile_sensor", "deployment_controller", "monitor")

EXECUTABLES: dict[str, tuple[str, ...]] = {
    "robot": _ROBOT_NODES,
    **{node: (node,) for node in (*_ROBOT_NODES, "dispatcher", "world", "mission")},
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
    def ends_the_run(self) -> bool:
        """The fleet outlives a robot, but not a process of the base."""
        return not self.robot


def fleet_processes(scenario: Scenario, out: Path, speed: float) -> list[Process]:
    """A whole mission in the built-in world. The `mission` process exits at its end."""
    common: Parameters = {"scenario": str(scenario.path.absolute())}
    clocked: Parameters = common | {"use_sim_time": True}
    kills: dict[str, Parameters] = {fault.kill: {"kill_at": fault.at} for fault in scenario.faults}
    fleet = [
        Process("mission", clocked | {"out": str(out.absolute())}),
        Process("dispatcher", clocked),
        Process("monitor", clocked),
        *(Process("robot", clocked | kills.get(name, {}), name) for name in scenario.starts),
    ]
    nodes = [node for process in fleet for node in process.nodes]
    return [*fleet, Process("world", common | {"speed": speed, "wait_for": nodes})]
