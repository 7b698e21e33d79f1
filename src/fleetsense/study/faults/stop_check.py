"""Judges whether the robots obey the fleet-wide stop."""

import math
from collections.abc import Iterator

from fleetsense.core.protocol import BASE, SINK
from fleetsense.monitor import Sink
from fleetsense.robot.messages import STOP
from fleetsense.sim.mission import Simulation

# Seconds.
_TIME_TO_BRAKE = 2.0
_TIME_TO_LEARN = 20.0
"""For a new sink to hear, through the campaign's worst noise, that a robot is held."""


class StopCheck:
    """Plays the operator, and knows from the ground truth which robots must be standing.

    A robot must stand once a sink that knows of the stop has been connected to it, and until it
    is restarted. A new sink must know of the stop once it has long been in range of such a robot.
    """

    def __init__(self, mission: Simulation, stop_at: float, resume_at: float) -> None:
        self._mission = mission
        self._is_stopped = False
        self._informed_sink: Sink | None = None
        self._learning: dict[tuple[Sink, str], float] = {}
        self._told_at: dict[str, float] = {}
        mission.network.at(stop_at, lambda: self._command(stopped=True, until=resume_at))
        mission.network.at(resume_at, lambda: self._command(stopped=False))

    def forget(self, robot: str) -> None:
        """For a host that crashes."""
        self._told_at.pop(robot, None)

    def breaches(self, heard: set[str], now: float) -> Iterator[str]:
        """`heard` names the hosts that have a way to the base by radio. Call it once a second."""
        mission = self._mission
        if not self._is_stopped:
            return
        sink = mission.sink if mission.is_running(SINK) else None
        witnesses = [(sink, robot) for robot in self._told_at if sink and robot in heard]
        self._learning = {pair: self._learning.get(pair, now) for pair in witnesses}
        if now - min(self._learning.values(), default=now) >= _TIME_TO_LEARN:
            self._informed_sink = sink
        storm = mission.network.storm
        for robot, body in mission.world.bodies.items():
            is_connected = mission.is_running(robot) and not (
                storm and storm.parts(BASE, robot, now)
            )
            if sink and sink is self._informed_sink and is_connected:
                self._told_at.setdefault(robot, now)
            if now - self._told_at.get(robot, now) >= _TIME_TO_BRAKE and body.velocity != STOP:
                yield f"disobeyed: {robot} moves while the fleet is stopped"

    def _command(self, stopped: bool, until: float = math.inf) -> None:
        """The operator tries again each second while no sink answers."""
        network = self._mission.network
        if self._mission.is_running(SINK):
            self._mission.stop_fleet(stopped)
            self._is_stopped, self._informed_sink = stopped, self._mission.sink
        elif network.now + 1 < until:
            network.at(network.now + 1, lambda: self._command(stopped, until))
