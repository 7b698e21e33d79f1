"""Monitoring alone, as the chapter studies it: nodes that only report, and a real radio."""

from collections.abc import Callable
from functools import partial

from numpy.typing import ArrayLike

from fleetsense.core.geometry import XY, as_points, to_xy
from fleetsense.core.health import Alarm
from fleetsense.core.protocol import BASE, Message, Protocol, Stage, random_stream
from fleetsense.core.radio import RadioSettings
from fleetsense.core.state import Activity, RobotState
from fleetsense.monitor import Monitor, MonitorSettings, Sink
from fleetsense.monitor.messages import PollerReport
from fleetsense.sim.network import Host, Network

_STATE_PERIOD = 1.5
_NOWHERE = (-1e12, -1e12)


class _Presence(Protocol):
    """Stands for the node that does a host's work."""

    sends = (RobotState,)

    def __init__(self, place: Callable[[], XY], activity: Activity) -> None:
        self._place, self._activity = place, activity

    def receive(self, message: Message, now: float) -> list[Message]:
        return []

    def wake(self, now: float) -> list[Message]:
        self.next_wake = now + _STATE_PERIOD
        return [RobotState(self._place(), 0.0, 0.0, self._activity, 0, Stage.IDLE)]


class MonitoringSimulation:
    """Monitors alone on a radio. With no `base`, pollers reach the sink without loss."""

    def __init__(
        self,
        places: ArrayLike,
        settings: MonitorSettings,
        radio: RadioSettings,
        seed: int = 0,
        base: XY | None = None,
        activity: Activity = Activity.IDLE,
    ) -> None:
        points = as_points(places, "places")
        roster = {f"node{index:05}": to_xy(point) for index, point in enumerate(points)}
        self.alarms: list[Alarm] = []
        self.on_report: Callable[[PollerReport], None] = lambda report: None
        self.sink = Sink(roster, base or _NOWHERE, settings, radio.range)
        self._base = Host(BASE, base or _NOWHERE, [self.sink], self._observe)
        self.monitors: dict[str, Monitor] = {}
        hosts = [self._base]
        for name, place in roster.items():
            rng = random_stream(seed, "monitor", name)
            monitor = self.monitors[name] = Monitor(name, settings, rng, has_backbone=base is None)
            presence = _Presence(partial(self._place_of, name), activity)
            hosts.append(Host(name, place, [presence, monitor], self._observe))
        self.network = Network(hosts, radio, random_stream(seed, "radio"))

    @property
    def pollers(self) -> list[str]:
        hosts = self.network.hosts
        return [n for n, m in self.monitors.items() if m.election.is_poller and hosts[n].alive]

    def _place_of(self, name: str) -> XY:
        return self.network.hosts[name].position

    def _observe(self, message: Message) -> None:
        if isinstance(message, Alarm):
            self.alarms.append(message)
        elif isinstance(message, PollerReport):
            self.on_report(message)
            self.network.deliver(self._base, message)
