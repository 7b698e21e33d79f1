"""One function for each command. Its docstring is the command's help."""

import math
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.loader import REPORT_PATTERN
from fleetsense.field import Field
from fleetsense.field.nav2_map import is_a_map
from fleetsense.gazebo.install import can_render_without_a_screen, find_gazebo
from fleetsense.gazebo.world import write_world
from fleetsense.record.folder import (
    EVENTS,
    LOGS,
    REPORT,
    prepare_folder,
    read_summary,
    spare_a_recording,
)
from fleetsense.ros import require_ros
from fleetsense.runner import isolation
from fleetsense.runner.gazebo import GazeboOptions, gazebo_processes, gazebo_warnings
from fleetsense.runner.isolation import MOST_PROCESSES, claim_domain, loopback_environment
from fleetsense.runner.processes import Process, fleet_processes
from fleetsense.runner.supervisor import supervise
from fleetsense.scenario import Scenario, load_scenario
from fleetsense.scenario.user_algorithms import check_algorithms
from fleetsense.sim.mission import Simulation
from fleetsense.view.mission_log import MissionLog
from fleetsense.view.summary import counted, headlines

BUILT_IN, GAZEBO = "builtin", "gazebo"


def run(
    path: Path,
    out: Path,
    speed: float,
    domain: int | None,
    dashboard: str,
    world: str = BUILT_IN,
    overwrite: bool = False,
    rmw: str = isolation.FAST_DDS,
) -> int:
    """Run a mission as ROS 2 processes, in the built-in world or in Gazebo."""
    scenario = load(path)
    if world == BUILT_IN:
        processes = fleet_processes(scenario, out, speed, dashboard)
        return _run(scenario, processes, out, domain, overwrite, rmw)
    gazebo, options = find_gazebo(), GazeboOptions(speed=speed, dashboard=dashboard, is_alone=True)
    for warning in gazebo_warnings(scenario):
        warn(warning)
    if not can_render_without_a_screen():
        warn("Gazebo's lidar needs an EGL driver; sudo apt install libegl-mesa0 libgl1-mesa-dri")
    with TemporaryDirectory(prefix="fleetsense-") as scratch:
        processes = gazebo_processes(scenario, out, gazebo, Path(scratch), options)
        return _run(scenario, processes, out, domain, overwrite, rmw)


def _run(
    scenario: Scenario,
    processes: list[Process],
    out: Path,
    domain: int | None,
    overwrite: bool,
    rmw: str,
) -> int:
    path = scenario.path
    if len(processes) > MOST_PROCESSES:
        raise InputError(
            f"{path}: robots: need {len(processes)} processes, and DDS allows {MOST_PROCESSES} on "
            "one computer; use fewer robots or sensors, or 'fleetsense sim'"
        )
    if scenario.deploy.ranges_only:
        raise InputError(f"{path}: deploy.ranges_only: works in 'fleetsense sim' alone")
    isolation.check_installed(rmw)
    require_ros(isolation.MIDDLEWARES[rmw])
    if overruled := isolation.overruled_middleware(rmw):
        warn(overruled)
    with claim_domain(domain, rmw) as claimed:
        prepare_folder(out, scenario, overwrite=overwrite)
        print(f"Starting {_describe(scenario)}, on loopback in ROS domain {claimed}.")
        print(f"Raise an event with: fleetsense event --domain {claimed} X Y", flush=True)
        environment = loopback_environment(claimed, rmw)
        try:
            interruption = supervise(
                processes, environment, out / LOGS, warn, (out / EVENTS).exists
            )
        finally:
            print_results(out)
    _warn_of_failed_algorithms(out / LOGS)
    if interruption is None and not read_summary(out)["complete"]:
        raise FleetError("the mission process was stopped before the mission's end")
    return 0 if interruption is None else exit_code(interruption)


def sim(path: Path, out: Path, overwrite: bool = False) -> int:
    """Run a mission in the simulator, without ROS."""
    scenario = load(path)
    spare_a_recording(out, overwrite)
    prepare_folder(out, scenario, overwrite=overwrite)
    print(f"Simulating {_describe(scenario)}.")
    try:
        with closing(MissionLog(scenario, out)) as log:
            Simulation(scenario, log.record).run()
    finally:
        print_results(out)
    return 0


def check(path: Path) -> int:
    """Check a scenario and the files that it names."""
    print(f"{path} is fine: {_describe(load(path))}.")
    return 0


def world(path: Path, out: Path, upstream: Path | None) -> int:
    """Make a Gazebo world from a scenario or a Nav2 map."""
    source = Field.from_map(path) if is_a_map(path) else load(path)
    if isinstance(source, Field) and source.source:
        for warning in source.source.warnings:
            warn(warning)
    files = write_world(source, out, upstream)
    print(f"{'World':<8}{files.world}, with {counted(files.walls, 'wall')}")
    print(f"{'Map':<8}{files.map}")
    if files.bridge is not None:
        print(f"{'Bridge':<8}{files.bridge}")
    return 0


def exit_code(signal_number: int) -> int:
    """What a shell reports for a command that this signal ended."""
    return 128 + signal_number


def load(path: Path) -> Scenario:
    try:
        scenario = load_scenario(path)
    except InputError as error:
        if _is_surely_a_map(path):
            cure = f"name it in a scenario, as field: {{map: {path.name}}}"
            raise InputError(f"{path}: is a map, not a scenario; {cure}") from error
        raise
    check_algorithms(scenario)
    for warning in scenario.warnings:
        warn(warning)
    return scenario


def _is_surely_a_map(path: Path) -> bool:
    try:
        return path.is_file() and is_a_map(path)
    except InputError:
        return False


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def _warn_of_failed_algorithms(logs: Path) -> None:
    """The results are then not those of the user's algorithm alone."""
    for log in sorted(logs.glob("*.log")):
        reports = REPORT_PATTERN.finditer(log.read_text(errors="replace"))
        for report in {report["title"]: report[0] for report in reports}.values():
            warn(f"{log.stem}: {report}")


def _describe(scenario: Scenario) -> str:
    robots, events = len(scenario.starts), counted(len(scenario.events), "event")
    if scenario.recurring:
        events += f", besides {len(scenario.recurring)} recurring,"
    sensors = len(scenario.sensor_places)
    fleet, models = counted(robots, "robot"), Counter(p.model for p in scenario.profiles.values())
    if len(models) > 1:
        fleet += f" ({', '.join(f'{count} {model}' for model, count in models.items())})"
    fleet += f", {counted(sensors, 'static sensor')}" if sensors else ""
    if scenario.endless_rate:
        events = f"{scenario.endless_rate:g} events a second"
    length = f"for {scenario.duration:g} s" if math.isfinite(scenario.duration) else "without end"
    return f"{fleet} and {events} on {scenario.field.area:,.0f} square metres {length}"


def print_results(out: Path) -> None:
    if not (out / REPORT).exists():
        return
    print()
    for label, text in headlines(read_summary(out)).items():
        print(f"{label:<10}{text}")
    print(f"{'Results':<10}{out}; open {out / REPORT}")
