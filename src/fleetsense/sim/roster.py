"""Plays a scenario's `roster` in the simulator."""

import math
from collections.abc import Callable

from fleetsense.core.errors import FleetError, InputError
from fleetsense.core.membership import MemberState
from fleetsense.scenario import Scenario
from fleetsense.scenario.roster import CARRIED_OFF_AFTER, Arrival, RosterCommand
from fleetsense.sim.world import World

_ROOM_TO_PUT_DOWN = 0.3
"""Metres between bodies, so that a robot that drives by has time to see the newcomer."""


class RosterPlayer:
    """The people who put robots down and carry them off, and the operator. `run` has them too."""

    def __init__(
        self,
        scenario: Scenario,
        world: World,
        put_down: Callable[[Scenario, str], None],
        carry_off: Callable[[str], None],
    ) -> None:
        """`put_down` is given the scenario as the newcomer's own computer has it."""
        self._scenario, self._world = scenario, world
        self._put_down, self._carry_off = put_down, carry_off
        self._arrivals = list(scenario.roster.arrivals)
        self._commands = list(scenario.roster.commands)
        self._departures: dict[str, float] = {}

    def move_robots(self, now: float) -> None:
        """A newcomer waits while another robot is in its place."""
        for name in [name for name, at in self._departures.items() if at <= now]:
            del self._departures[name]
            self._carry_off(name)
        if self._arrivals and self._arrivals[0].at <= now:
            for arrival in [each for each in self._arrivals if each.at <= now]:
                if self._has_room(arrival):
                    self._arrivals.remove(arrival)
                    own = self._scenario.with_robot(arrival.robot, arrival.pose, arrival.own)
                    self._put_down(own, arrival.robot)

    def due(self, now: float) -> list[RosterCommand]:
        """Each robot's next command. It is due until it is `done`: the base may be down."""
        if not self._commands or self._commands[0].at > now:
            return []
        return list({c.robot: c for c in reversed(self._commands) if c.at <= now}.values())[::-1]

    def done(self, command: RosterCommand, now: float) -> None:
        self._commands.remove(command)
        if command.state is MemberState.RETIRED:
            self._departures[command.robot] = now + CARRIED_OFF_AFTER

    def command(self, set_member: Callable[[str, MemberState], None], now: float) -> None:
        for command in self.due(now):
            try:
                set_member(command.robot, command.state)
            except (FleetError, InputError):
                continue
            self.done(command, now)

    def _has_room(self, arrival: Arrival) -> bool:
        radius = arrival.settings(self._scenario.robots).body.radius
        return all(
            math.dist(body.pose.xy, arrival.pose.xy) - radius - body.settings.body.radius
            > (_ROOM_TO_PUT_DOWN if body.velocity.linear else 0.0)
            for body in self._world.bodies.values()
        )
