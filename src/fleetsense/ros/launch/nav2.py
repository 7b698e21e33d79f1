"""Starts Nav2 for one robot of a scenario, and starts it again whenever it breaks down."""

import shutil
from pathlib import Path

import yaml
from launch.action import Action
from launch.actions import DeclareLaunchArgument, ExecuteProcess
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from fleetsense.field.map_writer import map_files
from fleetsense.ros.launch.common import (
    PACKAGE,
    SECONDS_TO_RESTART,
    Arguments,
    grouped,
    scratch_folder,
    share,
    switch,
)
from fleetsense.runner.nav2_config import nav2_parameters
from fleetsense.scenario import Scenario

NAV2_PACKAGES = ("nav2_bringup", "nav2_regulated_pure_pursuit_controller")


def nav2_arguments() -> list[Action]:
    return [
        switch("nav2", False, "Start Nav2 and AMCL for each robot."),
        DeclareLaunchArgument(
            "nav2_changes",
            default_value=PathJoinSubstitution([FindPackageShare(PACKAGE), "config", "nav2.yaml"]),
            description="Parameters to lay over Nav2's defaults.",
        ),
    ]


def nav2(
    arguments: Arguments, scenario: Scenario, name: str, use_sim_time: bool, is_real: bool = True
) -> list[Action]:
    """Nav2 gets a `ros2 launch` of its own.

    Launch does not load a restarted container's nodes again. A second include would not do either:
    for as long as DDS remembers the dead container, requests to load would go to that one.
    """
    actions: list[Action] = []
    folder = scratch_folder(actions)
    # Gazebo's robots have plain frames, whatever the real ones have.
    prefixed = is_real and scenario.settings_of(name).prefixed_frames
    defaults = share("nav2_bringup", "params", "nav2_params.yaml")
    parameters = nav2_parameters(defaults, arguments.path("nav2_changes"), scenario, name, prefixed)
    (folder / "nav2.yaml").write_text(yaml.dump(parameters, Dumper=_NoAliases), encoding="utf-8")
    values = {
        "namespace": name,
        "map": _map(scenario, folder),
        "params_file": folder / "nav2.yaml",
        "use_sim_time": use_sim_time,
        "shared_tf": prefixed,
    }
    command = [
        shutil.which("ros2") or "ros2",
        "launch",
        "--noninteractive",
        PACKAGE,
        "nav2.launch.py",
    ]
    bringup = ExecuteProcess(
        cmd=[*command, *(f"{key}:={value}" for key, value in values.items())],
        name=f"{name}_nav2",
        output="screen",
        respawn=True,
        respawn_delay=SECONDS_TO_RESTART,
        # Its own launch needs the time to end Nav2, by force if need be.
        sigterm_timeout="15",
    )
    return [*actions, grouped(arguments.flag("loopback"), bringup)]


class _NoAliases(yaml.SafeDumper):
    """A YAML dumper without aliases, which ROS's parameter parser refuses."""

    def ignore_aliases(self, data: object) -> bool:
        return True


def _map(scenario: Scenario, folder: Path) -> Path:
    if scenario.field.source is not None:
        return scenario.field.source.files[0].absolute()
    for path, content in map_files(scenario.field, folder / "map.yaml", scenario.path.name).items():
        path.write_bytes(content)
    return folder / "map.yaml"
