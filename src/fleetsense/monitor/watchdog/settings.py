"""When the watchdog raises an alarm, and where it sends it."""

from dataclasses import dataclass

from fleetsense.core.settings import SettingError, Settings, setting

WATCHDOG = "watchdog"


@dataclass(frozen=True)
class AlarmSettings(Settings):
    """The scenario's `alarms` section, but for its webhook: a parameter could not be a secret."""

    silent_after: float = setting(
        10.0, "Seconds of silence that make a process of the base failed.", least=3, most=1e6
    )
    restart_after: float = setting(
        30.0, "Seconds of silence after which it is killed, to start again; 0 for never.", most=1e6
    )
    clear_after: float = setting(
        10.0, "Seconds that a fault must stay away before its incident is over.", most=1e6
    )
    least_free: float = setting(
        200.0, "Free megabytes under which the base's disk counts as full.", most=1e9
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.restart_after < self.silent_after:
            problem = f"comes before silent_after; use at least {self.silent_after:g}, or 0"
            raise SettingError("restart_after", problem)
