"""The arguments and actions that all launch files use."""

import signal
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    LogInfo,
    RegisterEventHandler,
    SetEnvironmentVariable,
    Shutdown,
    TimerAction,
    UnsetEnvironmentVariable,
)
from launch.event_handlers import OnShutdown
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.yaml_file import parse_number
from fleetsense.runner.isolation import LOOPBACK, WAYS_OFF_LOOPBACK
from fleetsense.runner.processes import ONE_THREAD, Parameters, Process
from fleetsense.runner.supervisor import command_line
from fleetsense.scenario import Scenario, load_scenario
from fleetsense.scenario.user_algorithms import SUBJECTS, check_algorithms
from fleetsense.view.address import DEFAULT_ADDRESS

PACKAGE = "fleetsense_ros"

SECONDS_TO_RESTART = 2.0
_BAD_INPUT = 2
_RVIZ_PIXELS = 800, 620
"""What is left for the field in the window of `fleet.rviz`."""


@dataclass(frozen=True)
class Arguments:
    """A launch file's arguments, as typed values."""

    context: LaunchContext

    def text(self, name: str) -> str:
        return str(LaunchConfiguration(name).perform(self.context))

    def flag(self, name: str) -> bool:
        return self.text(name).lower() == "true"

    def path(self, name: str) -> Path:
        return Path(self.text(name)).expanduser()

    def positive(self, name: str) -> float:
        value = parse_number(self.text(name))
        if value is None or value <= 0:
            raise InputError(f"{name}: '{self.text(name)}' is not a positive number")
        return value

    def scenario(self, subjects: Iterable[str] = SUBJECTS) -> Scenario:
        """A host needs the user's algorithms only for the subjects that it runs."""
        scenario = load_scenario(self.path("scenario"))
        check_algorithms(scenario, subjects)
        return scenario

    def real_fleet_options(self) -> Parameters:
        return {name: self.flag(name) for name in ("use_sim_time", "emulate_radio")}


def switch(name: str, default: bool, description: str) -> Action:
    choices = ["true", "false", "True", "False"]
    return DeclareLaunchArgument(
        name, default_value=str(default).lower(), choices=choices, description=description
    )


def loopback_argument(default: bool = True) -> Action:
    return switch("loopback", default, "Keep all traffic on this computer.")


def overwrite_argument() -> Action:
    return switch("overwrite", False, "Delete what `out` holds, even a real fleet's records.")


def dashboard_argument() -> Action:
    description = "The dashboard's HOST:PORT, or off."
    return DeclareLaunchArgument(
        "dashboard", default_value=DEFAULT_ADDRESS, description=description
    )


def real_fleet_arguments() -> list[Action]:
    return [
        DeclareLaunchArgument("scenario", description="The scenario file; the same on every host."),
        switch("use_sim_time", False, "Follow /clock."),
        switch("emulate_radio", False, "Drop packets by the scenario's radio range and loss."),
        loopback_argument(default=False),
    ]


def require_packages(*names: str) -> None:
    missing = [name for name in names if name not in get_packages_with_prefixes()]
    if missing:
        packages = " ".join(f"ros-$ROS_DISTRO-{name.replace('_', '-')}" for name in missing)
        raise FleetError(f"missing: {', '.join(missing)}; sudo apt install {packages}")


def share(package: str, *parts: str) -> Path:
    return Path(get_package_share_directory(package), *parts)


def warnings(*texts: str) -> list[Action]:
    return [LogInfo(msg=f"Warning: {text}") for text in texts]


def scratch_folder(actions: list[Action]) -> Path:
    """A folder that lasts until the shutdown, which an action added here sees to."""
    folder = tempfile.TemporaryDirectory(prefix="fleetsense-")
    actions.append(RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())))
    return Path(folder.name)


def rviz(scenario: Scenario, use_sim_time: bool, loopback: bool) -> list[Action]:
    """With the view on the whole field."""
    layout = yaml.safe_load(share(PACKAGE, "config", "fleet.rviz").read_text(encoding="utf-8"))
    left, bottom, right, top = map(float, scenario.field.bounds)
    layout["Visualization Manager"]["Views"]["Current"] |= {
        "X": (left + right) / 2,
        "Y": (bottom + top) / 2,
        "Scale": min(_RVIZ_PIXELS[0] / (right - left), _RVIZ_PIXELS[1] / (top - bottom)),
    }
    actions: list[Action] = []
    config = scratch_folder(actions) / "fleet.rviz"
    config.write_text(yaml.safe_dump(layout), encoding="utf-8")
    viewer = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(config)],
        parameters=[{"use_sim_time": use_sim_time}],
    )
    return [*actions, grouped(loopback, viewer)]


def node(process: Process, loopback: bool) -> Action:
    options = {
        "additional_env": ONE_THREAD | dict(process.environment),
        "output": "screen",
        # On a busy computer, the default of 5 s is too short to write the results.
        "sigkill_timeout": "30" if process.executable == "mission" else "5",
        "on_exit": partial(_on_exit, process, loopback),
    }
    if process.command:
        return grouped(
            loopback, ExecuteProcess(cmd=command_line(process), name=process.name, **options)
        )
    parameters = {
        # Without a type, launch reads a string as YAML.
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in process.parameters.items()
    }
    started = Node(
        package=PACKAGE,
        executable=process.executable,
        exec_name=process.name,
        namespace=process.namespace,
        parameters=[parameters],
        **options,
    )
    return grouped(loopback, started)


def grouped(loopback: bool, *actions: Action) -> Action:
    """The group keeps the environment from leaking into a launch file that includes ours."""
    return GroupAction([*(on_loopback() if loopback else ()), *actions])


def _on_exit(
    process: Process, loopback: bool, event: ProcessExited, context: LaunchContext
) -> list[Action]:
    if context.is_shutdown:
        return []
    if process.restarts and event.returncode == -signal.SIGKILL:
        return [node(process, loopback)]
    broke_down = event.returncode not in (0, _BAD_INPUT)
    if process.is_service and broke_down:
        return [TimerAction(period=SECONDS_TO_RESTART, actions=[node(process, loopback)])]
    if not process.ends_the_run:
        return []
    reason = f"{process.name} ended"
    notice = [] if process.executable == "mission" else [LogInfo(msg=f"Stopping: {reason}")]
    return [*notice, Shutdown(reason=reason)]


def on_loopback() -> list[Action]:
    return [
        *(UnsetEnvironmentVariable(name) for name in WAYS_OFF_LOOPBACK),
        *(SetEnvironmentVariable(name, value) for name, value in LOOPBACK.items()),
    ]
