"""One robot's Nav2, which ends when any part of it breaks down. `nav2:=true` starts it again."""

from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    SetLaunchConfiguration,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessExit, OnProcessIO
from launch.events.process import ProcessExited, ProcessIO
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import SetParameter, SetRemap
from launch_ros.substitutions import FindPackageShare

from fleetsense.robot.model import FROM_NAV2
from launch import LaunchContext, LaunchDescription

_SECONDS_TO_CONFIGURE = 90.0


def generate_launch_description() -> LaunchDescription:
    description = "Whether its frames are on /tf, not on the namespace's own."
    return LaunchDescription(
        [
            DeclareLaunchArgument("shared_tf", default_value="False", description=description),
            # Nav2 does not end by itself once a simulated clock has stopped.
            *(SetLaunchConfiguration(f"{name}_timeout", "2") for name in ("sigterm", "sigkill")),
            OpaqueFunction(function=_bringup),
            *_watchdog(),
        ]
    )


def _bringup(context: LaunchContext) -> list[Action]:
    """It inherits `namespace`, `map`, `params_file` and `use_sim_time`."""
    # Jazzy ignores the namespace without the first, and Kilted wants zone masks by default.
    values = {"use_namespace": "True", "use_keepout_zones": "False", "use_speed_zones": "False"}
    folder = FindPackageShare("nav2_bringup").perform(context)
    source = PythonLaunchDescriptionSource(f"{folder}/launch/bringup_launch.py")
    # The first rule wins, so these keep Nav2 on the topics that a TurtleBot3 publishes.
    shared = LaunchConfiguration("shared_tf").perform(context).lower() == "true"
    rules = [SetRemap(topic, topic) for topic in ("/tf", "/tf_static") if shared]
    # The docking server bypasses the collision monitor, and must not bypass the robot's gate.
    rules.append(SetRemap("docking_server:cmd_vel", FROM_NAV2))
    # The nodes share one process, so a missed heartbeat among them means only a busy computer.
    rules += [SetParameter(name, 0.0) for name in ("bond_timeout", "bond_heartbeat_period")]
    return [
        GroupAction([*rules, IncludeLaunchDescription(source, launch_arguments=values.items())])
    ]


def _watchdog() -> list[Action]:
    """Nav2's lifecycle managers neither end nor try again when a start fails or hangs."""
    configured = set()

    def on_output(event: ProcessIO) -> Action | None:
        if b"Failed to bring up all requested nodes" in event.text:
            return Shutdown(reason="Nav2 failed to start")
        configured.update(
            node for node in (b"amcl", b"controller_server") if b"Activating " + node in event.text
        )
        return None

    def on_exit(event: ProcessExited, context: LaunchContext) -> Action | None:
        return None if context.is_shutdown else Shutdown(reason="a part of Nav2 ended")

    def on_time(context: LaunchContext) -> list[Action]:
        return [] if len(configured) == 2 else [Shutdown(reason="Nav2 hangs in its start")]

    return [
        RegisterEventHandler(OnProcessIO(on_stdout=on_output, on_stderr=on_output)),
        RegisterEventHandler(OnProcessExit(on_exit=on_exit)),
        TimerAction(period=_SECONDS_TO_CONFIGURE, actions=[OpaqueFunction(function=on_time)]),
    ]
