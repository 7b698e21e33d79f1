"""What the launch files share. Only they import this: `launch` is not on PyPI."""

import signal
from functools import partial

from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    SetEnvironmentVariable,
    Shutdown,
    UnsetEnvironmentVariable,
)
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from fleetsense.ros.isolation import LOOPBACK, WAYS_OFF_LOOPBACK
from fleetsense.ros.processes import ONE_THREAD, Process
from fleetsense.view.address import DEFAULT_ADDRESS

PACKAGE = "fleetsense_ros"


def loopback_argument() -> Action:
    description = "Keep all traffic on this computer."
    return DeclareLaunchArgument(
        "loopback", default_value="true", choices=["true", "false"], description=description
    )


def dashboard_argument() -> Action:
    description = "The dashboard's HOST:PORT, or off."
    return DeclareLaunchArgument(
        "dashboard", default_value=DEFAULT_ADDRESS, description=description
    )


def node(process: Process, loopback: bool) -> Action:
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
        additional_env=ONE_THREAD,
        output="screen",
        on_exit=partial(_on_exit, process, loopback),
    )
    # The group keeps the environment from leaking into a launch file that includes this one.
    return GroupAction([*(on_loopback() if loopback else ()), started])


def _on_exit(
    process: Process, loopback: bool, event: ProcessExited, context: LaunchContext
) -> list[Action]:
    if process.restarts and event.returncode == -signal.SIGKILL and not context.is_shutdown:
        return [node(process, loopback)]
    return [Shutdown(reason=f"{process.name} ended")] if process.ends_the_run else []


def on_loopback() -> list[Action]:
    return [
        *(UnsetEnvironmentVariable(name) for name in WAYS_OFF_LOOPBACK),
        *(SetEnvironmentVariable(name, value) for name, value in LOOPBACK.items()),
    ]
