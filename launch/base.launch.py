"""The operator's computer: the dispatcher, the sink and the dashboard."""

from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from fleetsense.record.resumption import open_for_a_base
from fleetsense.ros.launch import common
from fleetsense.runner.processes import base_processes
from launch import LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *common.real_fleet_arguments(),
            DeclareLaunchArgument(
                "out",
                default_value="",
                description="If given, the scenario's events are raised and recorded there.",
            ),
            common.switch("rviz", False, "Start RViz."),
            common.overwrite_argument(),
            common.dashboard_argument(),
            OpaqueFunction(function=_base),
        ]
    )


def _base(context: LaunchContext) -> list[Action]:
    arguments = common.Arguments(context)
    rviz, loopback = arguments.flag("rviz"), arguments.flag("loopback")
    common.require_packages(*["rviz2"] * rviz)
    scenario = arguments.scenario(subjects=("dispatch", "schedule", "allocate"))
    options = arguments.real_fleet_options()
    out = arguments.path("out") if arguments.text("out") else None
    processes = base_processes(scenario, options, out, arguments.text("dashboard"), rviz)
    if out is not None:
        open_for_a_base(out, scenario, arguments.flag("overwrite"))
    return [
        *common.warnings(*scenario.warnings),
        *(common.node(process, loopback) for process in processes),
        *(common.rviz(scenario, arguments.flag("use_sim_time"), loopback) if rviz else []),
    ]
