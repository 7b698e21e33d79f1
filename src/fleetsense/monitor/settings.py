"""How often nodes report, and how long the sink waits."""

from dataclasses import dataclass

from fleetsense.core.settings import SettingError, Settings, setting


@dataclass(frozen=True)
class MonitorSettings(Settings):
    period: float = setting(0.5, "Seconds between a node's heartbeats.", least=0.1, most=3600)
    pollers: int = setting(2, "How many pollers a node reports to in turn.", least=1, most=16)
    suspect_after: float = setting(4.0, "Seconds of silence that make a node a suspect.", most=1e6)
    fail_after: float = setting(7.0, "Seconds of silence that make a node failed.", most=1e6)
    startup: float = setting(
        30.0, "Seconds to wait for a node that has never been heard before it is failed.", most=1e6
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        # A heartbeat waits up to one turn for its poller's report, and the next is a turn later.
        if self.suspect_after < 2 * self.turn:
            cure = f"use at least 2 x pollers x period = {2 * self.turn:g}"
            raise SettingError("suspect_after", f"would suspect healthy nodes; {cure}")
        if self.fail_after < self.suspect_after:
            problem = f"comes before suspect_after; use at least {self.suspect_after:g}"
            raise SettingError("fail_after", problem)

    @property
    def turn(self) -> float:
        """Seconds until a node's heartbeat goes to the same poller again."""
        return self.pollers * self.period
