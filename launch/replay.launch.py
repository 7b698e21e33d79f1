"""Plays a mission's bag with `ros2 bag play`, and shows it on the dashboard."""

from contextlib import ExitStack
from pathlib import Path

from ament_index_python.packages import get_packages_with_prefixes
from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.substitutions import LaunchConfiguration

from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.yaml_file import parse_number
from fleetsense.ros.launching import dashboard_argument, loopback_argument, node, on_loopback
from fleetsense.ros.processes import dashboard_processes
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
            dashboard_argument(),
            loopback_argument(),
            OpaqueFunction(function=_replay),
        ]
    )


def _replay(context: LaunchContext) -> list[Action]:
    def argument(name: str) -> str:
        return LaunchConfiguration(name).perform(context)

    if "ros2bag" not in get_packages_with_prefixes():
        raise FleetError("ros2bag is missing; sudo apt install ros-$ROS_DISTRO-rosbag2")
    rate, bag = parse_number(argument("rate")), Path(argument("bag")).expanduser()
    if rate is None or rate <= 0:
        raise InputError(f"rate: '{argument('rate')}' is not a positive number")
    unpacked, loopback = ExitStack(), argument("loopback") == "true"
    scenario = (
        Path(argument("scenario")).expanduser()
        if argument("scenario")
        else _own_scenario(bag, unpacked)
    )
    command = [
        "ros2",
        "bag",
        "play",
        str(bag),
        "--clock",
        "40",
        "--delay",
        "3",
        "--rate",
        str(rate),
    ]
    player = ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown(reason="the bag ended"))
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda event, context: unpacked.close())),
        *(
            node(process, loopback)
            for process in dashboard_processes(scenario, argument("dashboard"))
        ),
        GroupAction([*(on_loopback() if loopback else ()), player]),
    ]


def _own_scenario(path: Path, unpacked: ExitStack) -> Path:
    try:
        from fleetsense.record.bag_reader import read_bag
        from fleetsense.study.replay import scenario_file
    except ImportError as error:
        raise FleetError(
            "give scenario:=FILE, or pip install rosbags to use the bag's own"
        ) from error
    with read_bag(path) as bag:
        return unpacked.enter_context(scenario_file(bag, None))
