"""Starts Nav2 for one robot of a scenario."""

from pathlib import Path

import yaml
from launch.action import Action
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import SetRemap
from launch_ros.substitutions import FindPackageShare

from fleetsense.field.map_writer import map_files
from fleetsense.ros.launch.common import PACKAGE, Arguments, grouped, scratch_folder, share, switch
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
    actions: list[Action] = []
    folder = scratch_folder(actions)
    # Gazebo's robots have plain frames, whatever the real ones have.
    prefixed = is_real and scenario.settings_of(name).prefixed_frames
    defaults = share("nav2_bringup", "params", "nav2_params.yaml")
    parameters = nav2_parameters(defaults, arguments.path("nav2_changes"), scenario, name, prefixed)
    (folder / "nav2.yaml").write_text(yaml.dump(parameters, Dumper=_NoAliases), encoding="utf-8")
    values = {
        "namespace": name,
        "map": str(_map(scenario, folder)),
        "params_file": str(folder / "nav2.yaml"),
        "use_sim_time": str(use_sim_time),
        # Jazzy ignores the namespace without this, and Kilted wants zone masks by default.
        "use_namespace": "True",
        "use_keepout_zones": "False",
        "use_speed_zones": "False",
    }
    source = PythonLaunchDescriptionSource(
        str(share("nav2_bringup", "launch", "bringup_launch.py"))
    )
    # The first rule wins, so these keep Nav2 on the topics that a TurtleBot3 publishes.
    shared = ("/tf", "/tf_static") if prefixed else ()
    bringup = IncludeLaunchDescription(source, launch_arguments=values.items())
    rules = [SetRemap(topic, topic) for topic in shared]
    return [*actions, grouped(arguments.flag("loopback"), *rules, bringup)]


class _NoAliases(yaml.SafeDumper):
    """ROS's parameter parser refuses them."""

    def ignore_aliases(self, data: object) -> bool:
        return True


def _map(scenario: Scenario, folder: Path) -> Path:
    if scenario.field.source is not None:
        return scenario.field.source.files[0].absolute()
    for path, content in map_files(scenario.field, folder / "map.yaml", scenario.path.name).items():
        path.write_bytes(content)
    return folder / "map.yaml"
