"""The commands that run one host of a real fleet. Each docstring is the command's help."""

import argparse
import os
import re
import shlex
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from fleetsense.cli.commands import warn
from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.protocol import BASE
from fleetsense.record.resumption import open_for_a_base
from fleetsense.ros import require_ros
from fleetsense.runner.processes import Parameters, Process, base_processes, host_processes
from fleetsense.runner.service import keep_running
from fleetsense.runner.systemd import Unit, write_token, write_unit
from fleetsense.scenario import Scenario, load_scenario
from fleetsense.scenario.unlisted import for_host
from fleetsense.scenario.user_algorithms import check_algorithms
from fleetsense.view.address import (
    DEFAULT_ADDRESS,
    OFF,
    TOKEN_FILE_VARIABLE,
    Address,
    host_and_port,
    is_loopback,
    read_token,
)

_REAL: Parameters = {"use_sim_time": False, "emulate_radio": False}


def start(path: Path, host: str, out: Path | None, dashboard: str, pose: str, model: str) -> int:
    """Run the base, a robot or a static sensor of a real fleet, until it is told to stop."""
    scenario, processes = _checked(path, host, out, dashboard, pose, model)
    require_ros()
    if out is not None:
        open_for_a_base(out, scenario)
    keep_running(processes, warn)
    return 0


def systemd(
    path: Path,
    host: str,
    out: Path | None,
    dashboard: str,
    units: Path,
    nav2: bool,
    after: list[str],
    pose: str,
    model: str,
) -> int:
    """Write the systemd unit that starts the base, a robot or a static sensor at boot."""
    scenario, _ = _checked(path, host, out, OFF, pose, model)
    if nav2 and host not in scenario.starts:
        raise InputError(f"--nav2: {host} is no robot; leave it out")
    require_ros()
    paths = [each.absolute() for each in (path, out) if each is not None]
    command = [sys.executable, "-m", "fleetsense", "start", str(paths[0]), host]
    own = {key: value for key, value in {"pose": pose, "model": model}.items() if value}
    command += [f"--{key}={value}" for key, value in own.items()]
    variables, token_file = {}, None
    if nav2:
        command = [*_launch_with_nav2(paths[0], host), *map(":=".join, own.items())]
    elif host == BASE:
        command += ["--dashboard", dashboard, *(["--out", str(paths[1])] if out else [])]
        token_file = _token_file(dashboard, units)
        variables = {TOKEN_FILE_VARIABLE: str(token_file)} if token_file else {}
    unit = Unit(host, command, paths, after, variables)
    try:
        written, environment = write_unit(unit, units)
    except OSError as error:
        problem = f"cannot hold the unit ({error.strerror}); choose another folder"
        raise InputError(f"{units}: {problem}") from error
    print(f"{'Unit':<13}{written}\n{'Environment':<13}{environment}")
    if token_file is not None:
        write_token(token_file, read_token())
        print(f"{'Token':<13}{token_file}")
    print("\nKeep that folder, and install the unit with:")
    print(f"  sudo cp {shlex.quote(str(written))} /etc/systemd/system/")
    print(f"  sudo systemctl daemon-reload\n  sudo systemctl enable --now {unit.name}")
    return 0


def add_commands(add: Callable[[Callable[..., int]], argparse.ArgumentParser]) -> None:
    starting, writing = add(start), add(systemd)
    for command in starting, writing:
        option = command.add_argument
        option("path", metavar="SCENARIO", type=Path, help="the same on every host")
        option("host", metavar="NAME", help=f"{BASE}, or a robot's or a static sensor's name")
        option("--pose", metavar="'X Y YAW'", default="", help="the start of an unlisted robot")
        option("--model", metavar="MODEL", default="", help="the model of an unlisted robot")
        option("--out", metavar="DIR", type=Path, help="the base's folder for its records")
        option(
            "--dashboard",
            metavar="HOST:PORT",
            default=DEFAULT_ADDRESS,
            help=f"where the base's dashboard listens, or {OFF} (default: {DEFAULT_ADDRESS})",
        )
    option = writing.add_argument
    option("--units", metavar="DIR", type=Path, required=True, help="the folder for the files")
    option("--nav2", action="store_true", help="start Nav2 too, by ros2 launch")
    option(
        "--after",
        metavar="UNIT",
        type=_unit_name,
        action="append",
        default=[],
        help="the unit of the robot's drivers, such as turtlebot4.service; may be repeated",
    )


def _checked(
    path: Path, host: str, out: Path | None, dashboard: str, pose: str, model: str
) -> tuple[Scenario, list[Process]]:
    scenario = load_scenario(path)
    for warning in scenario.warnings:
        warn(warning)
    if host == BASE:
        if pose or model:
            raise InputError(
                "--pose and --model are for a robot that is not listed; leave them out"
            )
        check_algorithms(scenario, ("dispatch", "schedule", "allocate"))
        return scenario, base_processes(scenario, _REAL, out, dashboard)
    if out is not None:
        raise InputError(f"--out: only the base keeps records; leave it out for {host}")
    scenario = for_host(scenario, host, pose, model)
    check_algorithms(scenario, ["deploy"] if host in scenario.starts else [])
    return scenario, host_processes(scenario, host, _REAL)


def _token_file(dashboard: str, units: Path) -> Path | None:
    if dashboard == OFF:
        return None
    if not read_token():
        is_needed = not is_loopback(host_and_port(dashboard)[0])
        return units.absolute() / "token" if is_needed else None
    Address.parse(dashboard)
    return Path(os.environ.get(TOKEN_FILE_VARIABLE) or units / "token").expanduser().absolute()


def _launch_with_nav2(scenario: Path, robot: str) -> list[str]:
    if (ros2 := shutil.which("ros2")) is None:
        raise FleetError("--nav2 needs ros2 launch; source ROS and your workspace first")
    launch = [ros2, "launch", "--noninteractive", "fleetsense_ros", "robot.launch.py"]
    return [*launch, f"scenario:={scenario}", f"name:={robot}", "nav2:=true"]


def _unit_name(text: str) -> str:
    if not re.fullmatch(r"[\w:.@-]+", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"'{text}' is not the name of a unit")
    return text if "." in text else f"{text}.service"
