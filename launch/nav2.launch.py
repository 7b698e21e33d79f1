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

from fleetsense.core.distro import refuse_old_ros
from fleetsense.robot.model import FROM_NAV2
from launch import LaunchContext, LaunchDescription

_SECONDS_TO_HANG = 60.0
_STEPS = (b"Instantiate class", b"Configuring ", b"Activating ")
_LAST_STEPS = {b"Activating amcl", b"Activating controller_server"}
"""After these, Nav2 rightly waits for the robot's drivers and its pose."""


def generate_launch_description() -> LaunchDescription:
    refuse_old_ros()
    description = "Whether its frames are on /tf, not on the namespace's own."
    return LaunchDescription(
        [
            DeclareLaunchArgument("shared_tf", default_value="False", description=description),
            # Nav2 does not end by itself once a simulated clock has stopped.
            *(SetLaunchConfiguration(f"{name}_timeout", "2") for name in ("sigterm", "sigkill")),
            OpaqueFunction(function=_bringup),
            *_Watchdog().actions(),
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


class _Watchdog:
    """Nav2's lifecycle managers neither end nor try again when a start fails or hangs."""

    def __init__(self) -> None:
        self._awaited, self._has_advanced = set(_LAST_STEPS), False

    def actions(self) -> list[Action]:
        return [
            RegisterEventHandler(OnProcessIO(on_stdout=self._on_output, on_stderr=self._on_output)),
            RegisterEventHandler(OnProcessExit(on_exit=self._on_exit)),
            self._timer(),
        ]

    def _timer(self) -> Action:
        return TimerAction(period=_SECONDS_TO_HANG, actions=[OpaqueFunction(function=self._look)])

    def _on_output(self, event: ProcessIO) -> Action | None:
        self._has_advanced |= any(step in event.text for step in _STEPS)
        self._awaited = {step for step in self._awaited if step not in event.text}
        has_failed = b"Failed to bring up all requested nodes" in event.text
        return Shutdown(reason="Nav2 failed to start") if has_failed else None

    def _on_exit(self, event: ProcessExited, context: LaunchContext) -> Action | None:
        return None if context.is_shutdown else Shutdown(reason="a part of Nav2 ended")

    def _look(self, context: LaunchContext) -> list[Action]:
        if not self._awaited:
            return []
        has_advanced, self._has_advanced = self._has_advanced, False
        return [self._timer() if has_advanced else Shutdown(reason="Nav2 hangs in its start")]
