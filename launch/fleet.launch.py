"""A whole mission in the built-in world: the same processes as `fleetsense run`."""

import signal
from functools import partial
from pathlib import Path

from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
    UnsetEnvironmentVariable,
)
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from fleetsense.core.errors import InputError
from fleetsense.core.yaml_file import parse_number
from fleetsense.record.folder import prepare_folder
from fleetsense.ros.isolation import LOOPBACK, WAYS_OFF_LOOPBACK
from fleetsense.ros.processes import ONE_THREAD, Process, fleet_processes
from fleetsense.scenario import load_scenario
from launch import LaunchContext, LaunchDescription

PACKAGE = "fleetsense_ros"


def generate_launch_description() -> LaunchDescription:
    demo = PathJoinSubstitution([FindPackageShare(PACKAGE), "config", "demo.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value=demo, description="The scenario file."),
            DeclareLaunchArgument(
                "out", default_value="results/fleet", description="The folder for the results."
            ),
            DeclareLaunchArgument(
                "speed", default_value="1.0", description="Simulated seconds for each real second."
            ),
            DeclareLaunchArgument(
                "loopback",
                default_value="true",
                choices=["true", "false"],
                description="Keep all traffic on this computer.",
            ),
            OpaqueFunction(function=_fleet),
        ]
    )


def _fleet(context: LaunchContext) -> list[Action]:
    def argument(name: str) -> str:
        return LaunchConfiguration(name).perform(context)

    speed = parse_number(argument("speed"))
    if speed is None or speed <= 0:
        raise InputError(f"speed: '{argument('speed')}' is not a positive number")
    scenario, out = load_scenario(Path(argument("scenario")).expanduser()), Path(argument("out"))
    prepare_folder(out.expanduser(), scenario)
    actions: list[Action] = [LogInfo(msg=f"Warning: {text}") for text in scenario.warnings]
    loopback = argument("loopback") == "true"
    processes = fleet_processes(scenario, out.expanduser(), speed)
    return [*actions, *(_node(process, loopback) for process in processes)]


def _node(process: Process, loopback: bool) -> Action:
    parameters = {
        # Without a type, launch reads a string as YAML.
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in process.parameters.items()
    }
    node = Node(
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
    return GroupAction([*(_on_loopback() if loopback else ()), node])


def _on_exit(
    process: Process, loopback: bool, event: ProcessExited, context: LaunchContext
) -> list[Action]:
    if process.restarts and event.returncode == -signal.SIGKILL and not context.is_shutdown:
        return [_node(process, loopback)]
    return [Shutdown(reason=f"{process.name} ended")] if process.ends_the_run else []


def _on_loopback() -> list[Action]:
    return [
        *(UnsetEnvironmentVariable(name) for name in WAYS_OFF_LOOPBACK),
        *(SetEnvironmentVariable(name, value) for name, value in LOOPBACK.items()),
    ]
