"""A whole mission in gz-sim."""

from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from fleetsense.gazebo.install import find_gazebo
from fleetsense.record.folder import prepare_folder
from fleetsense.ros.launch import common
from fleetsense.ros.launch.nav2 import NAV2_PACKAGES, nav2, nav2_arguments
from fleetsense.runner.gazebo import GazeboOptions, gazebo_processes, gazebo_warnings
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
            common.overwrite_argument(),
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
        *["rviz2"] * rviz, *["turtlebot3_gazebo"] * upstream, *NAV2_PACKAGES * with_nav2
    )
    gazebo, scenario, out = find_gazebo(), arguments.scenario(), arguments.path("out")
    options = GazeboOptions(
        window=not arguments.flag("headless"),
        nav2=with_nav2,
        loopback=loopback,
        upstream_models=common.share("turtlebot3_gazebo", "models") if upstream else None,
        dashboard=arguments.text("dashboard"),
        markers=rviz,
    )
    actions = common.warnings(*scenario.warnings, *gazebo_warnings(scenario))
    processes = gazebo_processes(scenario, out, gazebo, common.scratch_folder(actions), options)
    prepare_folder(out, scenario, overwrite=arguments.flag("overwrite"))
    for name in scenario.starts if with_nav2 else ():
        actions += nav2(arguments, scenario, name, use_sim_time=True, is_real=False)
    return [
        *actions,
        *(common.node(process, loopback) for process in processes),
        *(common.rviz(scenario, True, loopback) if rviz else []),
    ]
