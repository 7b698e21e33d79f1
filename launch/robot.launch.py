"""Fleetsense on one real robot or static sensor, beside its own drivers."""

from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from fleetsense.ros.launch import common
from fleetsense.ros.launch.nav2 import NAV2_PACKAGES, nav2, nav2_arguments
from fleetsense.runner.processes import host_processes
from fleetsense.scenario.unlisted import for_host
from fleetsense.scenario.user_algorithms import check_algorithms
from launch import LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("name", description="Its name, which is also its namespace."),
            DeclareLaunchArgument(
                "pose", default_value="", description="X Y YAW, if the scenario does not list it."
            ),
            DeclareLaunchArgument(
                "model",
                default_value="",
                description="Its model, if the scenario does not list it.",
            ),
            *common.real_fleet_arguments(),
            *nav2_arguments(),
            OpaqueFunction(function=_host),
        ]
    )


def _host(context: LaunchContext) -> list[Action]:
    arguments = common.Arguments(context)
    scenario, name = arguments.scenario(subjects=()), arguments.text("name").strip("/")
    # A launch file that includes this one may have a `model` of its own.
    if name not in scenario.places:
        scenario = for_host(scenario, name, arguments.text("pose"), arguments.text("model"))
    check_algorithms(scenario, ["deploy"] if name in scenario.starts else [])
    with_nav2 = arguments.flag("nav2") and name in scenario.starts
    common.require_packages(*NAV2_PACKAGES * with_nav2)
    processes = host_processes(scenario, name, arguments.real_fleet_options(), with_nav2)
    return [
        *common.warnings(*scenario.warnings),
        *(common.node(process, arguments.flag("loopback")) for process in processes),
        *(nav2(arguments, scenario, name, arguments.flag("use_sim_time")) if with_nav2 else []),
    ]
