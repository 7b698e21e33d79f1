"""A whole mission in the built-in world: the same processes as `fleetsense run`."""

from pathlib import Path

from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    LogInfo,
    OpaqueFunction,
)
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from fleetsense.core.errors import InputError
from fleetsense.core.yaml_file import parse_number
from fleetsense.record.folder import prepare_folder
from fleetsense.ros.launching import PACKAGE, dashboard_argument, loopback_argument, node
from fleetsense.ros.processes import fleet_processes
from fleetsense.scenario import load_scenario
from launch import LaunchContext, LaunchDescription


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
            dashboard_argument(),
            loopback_argument(),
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
    processes = fleet_processes(scenario, out.expanduser(), speed, argument("dashboard"))
    return [*actions, *(node(process, loopback) for process in processes)]
