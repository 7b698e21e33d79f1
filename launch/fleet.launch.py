"""A whole mission in the built-in world: the same processes as `fleetsense run`."""

from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from fleetsense.record.folder import prepare_folder
from fleetsense.ros.launch import common
from fleetsense.runner.processes import fleet_processes
from launch import LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    demo = PathJoinSubstitution([FindPackageShare(common.PACKAGE), "config", "demo.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value=demo, description="The scenario file."),
            DeclareLaunchArgument(
                "out", default_value="results/fleet", description="The folder for the results."
            ),
            DeclareLaunchArgument(
                "speed", default_value="1.0", description="Simulated seconds for each real second."
            ),
            common.switch("rviz", False, "Start RViz."),
            common.overwrite_argument(),
            common.dashboard_argument(),
            common.loopback_argument(),
            OpaqueFunction(function=_fleet),
        ]
    )


def _fleet(context: LaunchContext) -> list[Action]:
    arguments = common.Arguments(context)
    rviz, loopback = arguments.flag("rviz"), arguments.flag("loopback")
    common.require_packages(*["rviz2"] * rviz)
    scenario, out, speed = arguments.scenario(), arguments.path("out"), arguments.positive("speed")
    processes = fleet_processes(scenario, out, speed, arguments.text("dashboard"), markers=rviz)
    prepare_folder(out, scenario, overwrite=arguments.flag("overwrite"))
    return [
        *common.warnings(*scenario.warnings),
        *(common.node(process, loopback) for process in processes),
        *(common.rviz(scenario, True, loopback) if rviz else []),
    ]
