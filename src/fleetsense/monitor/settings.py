"""How often nodes report, and how long the sink waits."""

import math
from dataclasses import dataclass, replace

from fleetsense.core.radio import RadioSettings
from fleetsense.core.settings import SettingError, Settings, setting
from fleetsense.monitor.link_model import MarkovLink


@dataclass(frozen=True)
class MonitorSettings(Settings):
    """The scenario's `monitor` section."""

    period: float = setting(0.5, "Seconds between a node's heartbeats.", least=0.1, most=3600)
    pollers: int = setting(2, "How many pollers a node reports to in turn.", least=1, most=16)
    suspect_after: float = setting(4.0, "Seconds of silence that make a node a suspect.", most=1e6)
    fail_after: float = setting(7.0, "Seconds of silence that make a node failed.", most=1e6)
    startup: float = setting(
        30.0, "Seconds to wait for a node that has never been heard before it is failed.", most=1e6
    )
    cut_off_for: float = setting(
        120.0, "Seconds more for a node that no living node is in range of.", most=1e8
    )
    election: str = setting(
        "hybrid", "How pollers are chosen.", choices=("hybrid", "deterministic", "randomised")
    )
    rho: float = setting(0.25, "The chance of standing first, or of being drawn.", most=1.0)
    k1: float = setting(
        1.0, "Pollers are more hops apart than this; may be fractional.", least=1, most=16
    )
    k2: int = setting(3, "The most hops from a node to a poller.", least=1, most=16)
    false_alarms: float = setting(
        0.0,
        "If not 0, k2 is the largest that the link model expects to keep within this.",
        most=1.0,
    )
    label_within: str = setting("k1", "How far a new poller recruits.", choices=("k1", "k2"))
    reelect: bool = setting(True, "Whether a poller that is lost is replaced.")
    aggregation: int = setting(8, "How many status reports fit in a packet.", least=1, most=1e6)
    overhear: bool = setting(True, "Whether a poller also counts heartbeats meant for another.")
    probe: bool = setting(True, "Whether a silent node is asked after before an alarm.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.k1 > self.k2:
            raise SettingError("k1", f"would leave nodes without a poller; use at most {self.k2}")
        # A heartbeat waits up to one turn for its poller's report, and the next is a turn later.
        if self.suspect_after < 2 * self.turn:
            cure = f"use at least 2 x pollers x period = {2 * self.turn:g}"
            raise SettingError("suspect_after", f"would suspect healthy nodes; {cure}")
        if self.fail_after < self.suspect_after:
            problem = f"comes before suspect_after; use at least {self.suspect_after:g}"
            raise SettingError("fail_after", problem)

    def for_radio(self, radio: RadioSettings) -> "MonitorSettings":
        """With k2 chosen from `false_alarms`, if that is given."""
        if not self.false_alarms:
            return self
        link = MarkovLink.of(radio.loss, radio.outage / self.period)
        periods = int(self.fail_after / self.period)
        k2 = link.most_hops(self.false_alarms, periods, self.pollers)
        if k2 < self.k1:
            least = link.false_alarms(math.ceil(self.k1), periods, self.pollers)
            cure = f"allow {least:.2g}, or raise fail_after"
            raise SettingError("false_alarms", f"cannot be met on this radio; {cure}")
        return replace(self, k2=k2)

    @property
    def turn(self) -> float:
        """Seconds until a node's heartbeat goes to the same poller again."""
        return self.pollers * self.period
