"""Holds a simulated clock for hosts that fall behind, or a busy computer would decide alarms."""

import math
from collections.abc import Callable

from fleetsense.core.protocol import BASE, SINK, TIME_SLACK
from fleetsense.monitor.sink import OVERVIEW_PERIOD
from fleetsense.scenario import Fault, Scenario

_LONGEST_WAIT = 3.0
"""Real seconds."""


class Pacer:
    """Decides whether the simulated clock must wait."""

    def __init__(self, scenario: Scenario, lag: float, give_up: Callable[[str], object]) -> None:
        """A robot may be `lag` seconds behind. `give_up` is told of one that stays away."""
        self._faults, self._give_up = scenario.faults, give_up
        self._lag = lag
        self._lags = dict.fromkeys(scenario.starts, lag)
        self._lags[BASE] = lag + OVERVIEW_PERIOD + scenario.monitor.period
        self._reached = dict.fromkeys(scenario.starts, 0.0) | {BASE: math.inf}
        self._waiting_since: float | None = None

    def hear(self, host: str, time: float) -> None:
        """The host has done its work up to this time of the mission."""
        if host in self._lags:
            self._reached[host] = time

    def expect(self, robot: str, time: float) -> None:
        """From now on it waits for this robot too."""
        self._lags[robot], self._reached[robot] = self._lag, time

    def forget(self, robot: str) -> None:
        del self._lags[robot], self._reached[robot]

    def must_wait(self, time: float, real_time: float) -> bool:
        killed = {BASE if f.kill == SINK else f.kill for f in self._faults if _is_down(f, time)}
        late = [
            host
            for host, reached in self._reached.items()
            if host not in killed and time - reached > self._lags[host] + TIME_SLACK
        ]
        since = real_time if self._waiting_since is None else self._waiting_since
        if late and real_time - since < _LONGEST_WAIT:
            self._waiting_since = since
            return True
        self._waiting_since = None
        for host in late:
            self._reached[host] = math.inf
            if host != BASE:
                self._give_up(host)
        return False


def _is_down(fault: Fault, time: float) -> bool:
    if fault.back_at or fault.kill in (BASE, SINK):
        return fault.keeps_down(time)
    return time >= fault.at
