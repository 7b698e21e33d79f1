"""A whole mission in gz-sim."""

import os
from pathlib import Path

from launch.action import Action
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from fleetsense.core.errors import InputError
from fleetsense.gazebo.turtlebot import BUILDS, LIDAR_FRAME
from fleetsense.gazebo.world import gazebo_warnings, write_world
from fleetsense.record.folder import prepare_folder
from fleetsense.ros.launch import common
from fleetsense.ros.launch.nav2 import NAV2_PACKAGES, nav2, nav2_arguments
from fleetsense.runner.processes import gazebo_processes
from fleetsense.scenario import Scenario
from launch import LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    arena = [FindPackageShare(common.PACKAGE), "worlds", "arena.scenario.yaml"]
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario",
                default_value=PathJoinSubstitution(arena),
                description="The scenario file, which gives the walls and the robots.",
            ),
            DeclareLaunchArgument(
                "out", default_value="results/gazebo", description="The folder for the results."
            ),
            common.switch("headless", False, "Start Gazebo without its window."),
            common.switch("rviz", False, "Start RViz."),
            common.switch("upstream_model", False, "Take the robots from turtlebot3_gazebo."),
            *nav2_arguments(),
            common.dashboard_argument(),
            common.loopback_argument(),
            OpaqueFunction(function=_mission),
        ]
    )


def _mission(context: LaunchContext) -> list[Action]:
    arguments = common.Arguments(context)
    rviz, with_nav2, upstream, loopback = map(
        arguments.flag, ("rviz", "nav2", "upstream_model", "loopback")
    )
    common.require_packages(
        *("ros_gz_sim", "ros_gz_bridge", "tf2_ros"),
        *["rviz2"] * rviz,
        *["turtlebot3_gazebo"] * upstream,
        *NAV2_PACKAGES * with_nav2,
    )
    scenario, out = arguments.scenario(), arguments.path("out")
    if scenario.robots.model not in BUILDS:
        raise InputError(f"{scenario.path}: robots.model: use {' or '.join(BUILDS)} in Gazebo")
    processes = gazebo_processes(scenario, out, arguments.text("dashboard"), with_nav2, rviz)

    actions = common.warnings(*scenario.warnings, *gazebo_warnings(scenario))
    models = common.share("turtlebot3_gazebo", "models") if upstream else None
    files = write_world(scenario, common.scratch_folder(actions), models)
    prepare_folder(out, scenario)
    environment = _environment(loopback, models)
    window = ["-s", "--headless-rendering"] * arguments.flag("headless")
    gazebo = ExecuteProcess(
        cmd=["gz", "sim", "-r", *window, str(files.world)],
        name="gazebo",
        additional_env=environment,
        output="screen",
        on_exit=Shutdown(reason="Gazebo ended"),
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        parameters=[{"config_file": str(files.bridge)}],
        additional_env=environment,
        output="screen",
    )
    for name in scenario.starts:
        actions.append(common.grouped(loopback, *_frames(scenario, name, with_nav2)))
        if with_nav2:
            actions += nav2(arguments, scenario, name, use_sim_time=True, is_real=False)
    return [
        *actions,
        common.grouped(loopback, gazebo, bridge),
        *(common.node(process, loopback) for process in processes),
        *([common.rviz(True, loopback)] if rviz else []),
    ]


def _environment(loopback: bool, models: Path | None) -> dict[str, str]:
    # A partition of its own keeps a second Gazebo's clock out.
    own = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"fleetsense{os.getpid()}"} if loopback else {}
    folders = filter(None, [str(models or ""), os.environ.get("GZ_SIM_RESOURCE_PATH")])
    return own | {"GZ_SIM_RESOURCE_PATH": os.pathsep.join(folders)}


def _frames(scenario: Scenario, name: str, with_nav2: bool) -> list[Action]:
    build = BUILDS[scenario.robots.model]
    places = {LIDAR_FRAME: (-build.behind, build.lidar_height)}
    if with_nav2:
        places["base_link"] = 0.0, 0.0
    return [
        Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            name=f"{frame}_publisher",
            namespace=name,
            arguments=[
                *("--x", str(x), "--z", str(z)),
                *("--frame-id", scenario.robots.body.base_frame, "--child-frame-id", frame),
            ],
            remappings=[("/tf_static", "tf_static")],
        )
        for frame, (x, z) in places.items()
    ]
