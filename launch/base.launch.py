"""The operator's computer: the dispatcher, the sink and the dashboard."""

from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from fleetsense.record.folder import prepare_folder, spare_a_recording
from fleetsense.ros import launching
from fleetsense.ros.processes import base_processes
from launch import LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *launching.real_fleet_arguments(),
            DeclareLaunchArgument(
                "out",
                default_value="",
                description="If given, the scenario's events are raised and recorded there.",
            ),
            launching.switch("rviz", False, "Start RViz."),
            launching.dashboard_argument(),
            OpaqueFunction(function=_base),
        ]
    )


def _base(context: LaunchContext) -> list[Action]:
    arguments = launching.Arguments(context)
    rviz, loopback = arguments.flag("rviz"), arguments.flag("loopback")
    launching.require_packages(*["rviz2"] * rviz)
    scenario, options = arguments.scenario(), arguments.real_fleet_options()
    out = arguments.path("out") if arguments.text("out") else None
    processes = base_processes(scenario, options, out, arguments.text("dashboard"), rviz)
    if out is not None:
        spare_a_recording(out)
        prepare_folder(out, scenario)
    return [
        *launching.warnings(*scenario.warnings),
        *(launching.node(process, loopback) for process in processes),
        *([launching.rviz(arguments.flag("use_sim_time"), loopback)] if rviz else []),
    ]
