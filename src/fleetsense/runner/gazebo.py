"""The processes of a mission in gz-sim, for `fleetsense run` and the launch file alike."""

import os
from dataclasses import dataclass
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.gazebo.battery import full_percentage
from fleetsense.gazebo.install import Gazebo, ros_gz_bridge
from fleetsense.gazebo.world import write_world
from fleetsense.robot.model import Drive, PoseSource
from fleetsense.runner.processes import (
    NO_DOCKING,
    Parameters,
    Process,
    common_parameters,
    driver_parameters,
    roll_call_parameters,
    simulated_processes,
)
from fleetsense.scenario import Scenario
from fleetsense.scenario.world import WorldSettings
from fleetsense.view.address import OFF


@dataclass(frozen=True)
class GazeboOptions:
    """How a mission in Gazebo is to be started."""

    speed: float = 1.0
    window: bool = False
    nav2: bool = False
    is_alone: bool = False
    """Whether no Nav2 or localiser of the user's can join, whatever the scenario asks for."""
    loopback: bool = True
    upstream_models: Path | None = None
    dashboard: str = OFF
    markers: bool = False


def gazebo_processes(
    scenario: Scenario, out: Path, gazebo: Gazebo, scratch: Path, options: GazeboOptions
) -> list[Process]:
    """Writes the world to `scratch`. Gazebo starts paused, and `gazebo_world` resumes it."""
    if scenario.roster.times:
        cure = "remove it and use 'fleetsense retire' and its kin, or use the built-in world"
        raise InputError(f"{scenario.path}: roster: is not played in Gazebo; {cure}")
    files = write_world(scenario, scratch, options.upstream_models, options.speed)
    drivers = {name: _driver(scenario, name, scratch, options) for name in scenario.starts}
    common = common_parameters(scenario, use_sim_time=True)
    fleet = [
        *simulated_processes(scenario, out, options.dashboard, options.markers, drivers),
        Process("brake", common),
    ]
    world: Parameters = common | roll_call_parameters(fleet) | {"world": files.name}
    if options.nav2:
        world["wait_for_nav2"] = True
    if options.window:
        world["show_events_with"] = str(gazebo.program)

    transport = _transport(options.loopback)
    variables = gazebo.variables | transport | _models(options.upstream_models)
    # Started as one, the server and the window would outlive their parent's SIGKILL.
    parts = {"gazebo": ("-s", *["--headless-rendering"] * (not options.window), str(files.world))}
    if options.window:
        parts["gazebo_window"] = ("-g",)
    simulator = [
        Process(name, {}, command=(str(gazebo.program), "sim", *flags), environment=variables)
        for name, flags in parts.items()
    ]
    bridge: Parameters = {"config_file": str(files.bridge)}
    if program := ros_gz_bridge():
        joint = Process("bridge", bridge, command=(program,), environment=transport)
    else:
        relay = (
            bridge | common_parameters(scenario, use_sim_time=False) | {"gz": str(gazebo.program)}
        )
        joint = Process("relay", relay, environment=transport)
    return [*simulator, joint, *fleet, Process("gazebo_world", world, environment=transport)]


def gazebo_warnings(scenario: Scenario) -> list[str]:
    if scenario.world == WorldSettings() and not scenario.obstacles:
        return []
    return [f"{scenario.path}: world: applies only to the built-in world, so Gazebo ignores it"]


def _driver(scenario: Scenario, name: str, scratch: Path, options: GazeboOptions) -> Parameters:
    own = driver_parameters(scenario, name, options.nav2, PoseSource.TRUTH.value)
    own |= NO_DOCKING
    own["robots.full_percentage"] = full_percentage(bool(scenario.docks))
    if options.is_alone:
        own["robots.drive"] = Drive.DIRECT.value
        if own["robots.pose_from"] != PoseSource.ODOM:
            own["robots.pose_from"] = PoseSource.TRUTH.value
    if options.nav2:
        # A new world puts the robots back on their starts.
        own["pose_file"] = str(scratch / f"{name}.pose.json")
    return own


def _transport(loopback: bool) -> dict[str, str]:
    """A partition of its own keeps a second Gazebo's clock out."""
    partition = os.environ.get("GZ_PARTITION") or f"fleetsense{os.getpid()}"
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": partition} if loopback else {}


def _models(folder: Path | None) -> dict[str, str]:
    folders = filter(None, [str(folder or ""), os.environ.get("GZ_SIM_RESOURCE_PATH")])
    return {"GZ_SIM_RESOURCE_PATH": os.pathsep.join(folders)}
