"""Plays a mission's bag with `ros2 bag play`, and shows it on the dashboard."""

from contextlib import ExitStack
from pathlib import Path

from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown

from fleetsense.core.errors import FleetError
from fleetsense.ros.launch import common
from fleetsense.runner.processes import dashboard_processes
from launch import LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The bag's folder."),
            DeclareLaunchArgument("rate", default_value="1.0", description="Times real time."),
            DeclareLaunchArgument(
                "scenario",
                default_value="",
                description="The scenario file; by default the bag's own.",
            ),
            common.dashboard_argument(),
            common.loopback_argument(),
            OpaqueFunction(function=_replay),
        ]
    )


def _replay(context: LaunchContext) -> list[Action]:
    arguments = common.Arguments(context)
    common.require_packages("ros2bag", "rosbag2_storage_mcap")
    rate, bag = arguments.positive("rate"), arguments.path("bag").absolute()
    unpacked, loopback = ExitStack(), arguments.flag("loopback")
    is_named = bool(arguments.text("scenario"))
    scenario = arguments.path("scenario") if is_named else _own_scenario(bag, unpacked)
    command = ["ros2", "bag", "play", str(bag), "--clock", "40", "--delay", "3", f"--rate={rate}"]
    player = ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown(reason="the bag ended"))
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda event, context: unpacked.close())),
        *(
            common.node(process, loopback)
            for process in dashboard_processes(scenario, arguments.text("dashboard"))
        ),
        common.grouped(loopback, player),
    ]


def _own_scenario(path: Path, unpacked: ExitStack) -> Path:
    try:
        from fleetsense.record.bag_reader import read_bag
        from fleetsense.study.replay import scenario_file
    except ImportError as error:
        raise FleetError(
            "give scenario:=FILE: reading the bag's own needs rosbags, which this Python lacks"
        ) from error
    with read_bag(path) as bag:
        return unpacked.enter_context(scenario_file(bag, None))
