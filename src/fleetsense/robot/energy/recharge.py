"""When a robot goes to a dock, and whose turn it is there. Robots settle that among themselves.

Below `recharge_below` an idle robot goes if a dock is free. When it has little more than the way
there takes, it drops everything and queues. The emptiest goes first, and the robot on the dock
cuts its turn the shorter the emptier the queue is, so nobody runs out while waiting.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from fleetsense.core.geometry import XY, Array
from fleetsense.core.lifecycle import StateMachine
from fleetsense.core.protocol import Stage
from fleetsense.field import Roadmap
from fleetsense.robot.energy.consumption import ConsumptionEstimator
from fleetsense.robot.energy.recharge_cycle import RECHARGE
from fleetsense.robot.energy.recharge_cycle import RechargeState as State
from fleetsense.robot.energy.recharge_cycle import RechargeTrigger as Trigger
from fleetsense.robot.messages import NO_DOCK, DockClaim, Urgency
from fleetsense.robot.model import DOCK_RADIUS, RECHARGED, RobotSettings
from fleetsense.robot.navigation.navigator import Goal

# Shares of a full battery.
_TASK_ALLOWANCE = 0.03
"""Slack for a robot with a task, so that one planned to just fit is not dropped near its end."""
_LEAST_TURN = 0.03
_FIT_FOR_DUTY = 0.05
_NEARLY_CHARGED = 0.8

# Metres.
_QUEUE_DISTANCE, _USUAL_RADIUS = 1.2, 0.22
"""A robot that is larger than any TurtleBot queues farther off."""
_RETURN_REACH = 1.5

# Seconds.
_CLAIM_LIFE = 4.5
_LOOK_PERIOD = 10.0
_WAIT_FOR_A_WAY = 15.0
_NO_CHARGE_PATIENCE = 300.0
_SHUN = 600.0


class Recharger:
    """Takes one robot through the `RECHARGE` cycle: it chooses the dock, and negotiates turns."""

    def __init__(
        self,
        name: str,
        docks: Sequence[XY],
        roadmap: Roadmap,
        settings: RobotSettings,
        consumption: ConsumptionEstimator,
        own_docks: Collection[int] | None = None,
    ) -> None:
        """`own_docks` has the indices of those that charge this robot, if not all do."""
        self._own = list(range(len(docks)) if own_docks is None else own_docks)
        self._queue_distance = _QUEUE_DISTANCE + 2 * max(0.0, settings.body.radius - _USUAL_RADIUS)
        self.dock = NO_DOCK
        self._cycle = StateMachine(RECHARGE)
        self._name, self._docks, self._roadmap = name, docks, roadmap
        self._settings, self._consumption = settings, consumption
        self._claims: dict[str, tuple[DockClaim, float]] = {}
        self._shunned_until = [0.0] * len(docks)
        self._asked: int | None = None
        self._must = False
        """Whether it queues for a dock that is taken, rather than go back to work."""
        self._came_from: XY | None = None
        self._share = 1.0
        self._distances: Array = np.zeros(len(docks))
        self._farthest, self._measured_at = 0.0, -math.inf
        self._next_look = 0.0
        self._highest_share = self._rose_at = 0.0

    @property
    def state(self) -> State:
        return self._cycle.state

    @property
    def active(self) -> bool:
        return self._cycle.state is not State.WORKING

    @property
    def has_turn(self) -> bool:
        return self._cycle.state in (State.DOCKING, State.CHARGING)

    @property
    def floor(self) -> float:
        """The joules that events may not use."""
        reserve = self._settings.dock_reserve if self._own else self._settings.reserve
        return reserve + self._consumption.sag

    def is_on_a_dock(self, position: XY) -> bool:
        return any(math.dist(position, self._docks[dock]) < 3 * DOCK_RADIUS for dock in self._own)

    def leap(self, seconds: float) -> None:
        self._rose_at += seconds
        self._claims = {name: (claim, at + seconds) for name, (claim, at) in self._claims.items()}

    def shuns_a_dock(self, now: float) -> bool:
        return any(now < until for until in self._shunned_until)

    def use(self, roadmap: Roadmap) -> None:
        """Measures on another roadmap from now on, as when an area is closed."""
        self._roadmap, self._measured_at = roadmap, -math.inf
        self._shunned_until = [0.0] * len(self._docks)

    def hear(self, claim: DockClaim, now: float) -> None:
        self._claims[claim.sender] = claim, now

    def forget_claims(self, but_of: Collection[str]) -> None:
        self._claims = {name: claim for name, claim in self._claims.items() if name in but_of}

    def stand_down(self, now: float) -> None:
        """Gives up its dock, or its place in the queue."""
        self._asked = self._came_from = None
        if self.active:
            self._leave(Trigger.OFF_DUTY, now)

    def request(self, place: XY) -> None:
        """Takes the dispatcher's order to recharge at the dock nearest to this place."""
        if self._own and not self.active:
            self._asked = min(self._own, key=lambda dock: math.dist(place, self._docks[dock]))

    def decide(
        self, position: XY, energy: float, has_a_task: bool, now: float, stay: float = 0.0
    ) -> None:
        """`stay` is the seconds of a stay that has not begun. Better charge now than halfway."""
        self._share = energy / self._settings.full_energy
        if self.active:
            self._take_turns(position, energy, now)
        elif self._own:
            ahead = stay * self._consumption.idle_watts if self._share < _NEARLY_CHARGED else 0.0
            self._consider(position, energy, has_a_task, ahead, now)

    def goal(self) -> Goal | None:
        dock = self._docks[self.dock]
        if self.has_turn:
            return Goal(
                dock, 0.0, Urgency.EVENT if self.state is State.DOCKING else Urgency.STAYING
            )
        return (
            None if self.state is State.QUEUING else Goal(dock, self._queue_distance, Urgency.POST)
        )

    def way_back(self) -> Goal | None:
        """Back to where it came from, for a robot that has no post."""
        return self._came_from and Goal(self._came_from, _RETURN_REACH, Urgency.POST)

    def forget_the_way_back(self) -> None:
        self._came_from = None

    def update(self, journey: Stage, now: float) -> None:
        arrived = self._cycle.offer(Trigger.DOCKED if journey is Stage.DONE else Trigger.UNDOCKED)
        is_charging = self.state is State.CHARGING
        if is_charging and (arrived or self._share > self._highest_share):
            self._highest_share, self._rose_at = self._share, now
        dead = is_charging and now - self._rose_at > _NO_CHARGE_PATIENCE
        if dead or journey is Stage.BLOCKED:
            self._shun(now)

    def reconsider(self, position: XY, energy: float, now: float) -> None:
        """While its dock is cut off: gives it up just before the others get out of reach."""
        self._measure(position)
        others = (dock for dock in self._trusted(now) if dock != self.dock)
        metres = min((self._distances[dock] for dock in others), default=math.inf)
        need = metres * self._consumption.travel_cost
        margin = _WAIT_FOR_A_WAY * self._consumption.idle_watts
        if need < energy < need + self._settings.reserve + margin:
            self._shun(now)
            self._next_look = now

    def claim(self) -> DockClaim:
        missing = max(0.0, RECHARGED - self._share) * self._settings.full_energy
        seconds = missing / max(self._settings.charge_watts - self._consumption.idle_watts, 1e-3)
        return DockClaim(
            sender=self._name,
            dock=self.dock,
            share=self._share,
            has_turn=self.has_turn,
            charging=self.state is State.CHARGING,
            must=self._must,
            seconds=min(seconds, 1e6),
        )

    def _consider(
        self, position: XY, energy: float, has_a_task: bool, ahead: float, now: float
    ) -> None:
        if self._asked is None and now < self._next_look:
            return
        full, cost = self._settings.full_energy, self._consumption.travel_cost
        spare = energy - self.floor + has_a_task * _TASK_ALLOWANCE * full - ahead
        # Measuring is costly. The distance grows by at most what was driven, so a bound serves.
        driven = self._consumption.odometer - self._measured_at
        wishes = not has_a_task and self._share < self._settings.recharge_below
        only_if_short = self._asked is None and not wishes
        if only_if_short and spare > (self._farthest + driven) * cost:
            return
        longest = self._distances[self._usable(energy, now)].min() + driven
        if only_if_short and spare > longest * cost:
            return
        self._measure(position)
        usable = self._usable(energy, now)
        nearest = usable[int(self._distances[usable].argmin())]
        if math.isinf(self._distances[nearest]):
            self._asked, self._next_look = None, now + _LOOK_PERIOD
            return
        within = [d for d in usable if self._distances[d] * cost <= energy - self.floor] or [
            nearest
        ]
        must = spare <= self._distances[nearest] * cost
        speed = self._settings.body.max_speed
        dock = min(within, key=lambda d: self._distances[d] / speed + self._wait_at(d, now))
        if self._asked is not None or must or (wishes and not self._wait_at(dock, now)):
            self._cycle.fire(Trigger.NEEDS_CHARGE)
            self.dock = self._asked if self._asked in within else dock
            self._must, self._asked = must or self._asked is not None, None
            self._came_from = self._came_from or position
        elif wishes and spare > (longest + _LOOK_PERIOD * speed) * cost:
            self._next_look = now + _LOOK_PERIOD

    def _measure(self, position: XY) -> None:
        self._distances = self._roadmap.distances([position], self._docks)[0]
        self._farthest = float(self._distances[self._own].max())
        self._measured_at = self._consumption.odometer

    def _trusted(self, now: float) -> list[int]:
        return [dock for dock in self._own if self._shunned_until[dock] <= now]

    def _usable(self, energy: float, now: float) -> list[int]:
        """If every dock in reach has failed it, the one that did so longest ago is tried again."""
        docks, cost = self._own, self._consumption.travel_cost
        if in_reach := [dock for dock in docks if float(self._distances[dock]) * cost < energy]:
            trusted = [dock for dock in self._trusted(now) if dock in in_reach]
            return trusted or [min(in_reach, key=self._shunned_until.__getitem__)]
        return list(docks)

    def _wait_at(self, dock: int, now: float) -> float:
        """The expected wait. A robot no longer heard is assumed to charge as long as it said."""
        return sum(
            max(0.0, heard + max(claim.seconds if claim.has_turn else 0.0, _CLAIM_LIFE) - now)
            + (claim.seconds if not claim.has_turn and now - heard < _CLAIM_LIFE else 0.0)
            for claim, heard in self._claims.values()
            if claim.dock == dock
        )

    def _take_turns(self, position: XY, energy: float, now: float) -> None:
        rivals = [
            claim
            for claim, heard in self._claims.values()
            if claim.dock == self.dock and now - heard < _CLAIM_LIFE
        ]
        is_charging = self.state is State.CHARGING
        must_yield = is_charging and any(map(self._must_yield_to, rivals))
        is_fit = energy > self.floor + _FIT_FOR_DUTY * self._settings.full_energy
        if (is_charging and self._share >= RECHARGED) or (must_yield and is_fit):
            self._leave(Trigger.CHARGED, now)
            return
        if not rivals or (
            not must_yield and _precedence(self.claim()) > max(map(_precedence, rivals))
        ):
            self._cycle.offer(Trigger.GOT_TURN)
            return
        self._cycle.offer(Trigger.LOST_TURN)
        self._must |= must_yield
        if not self._must:
            self._leave(Trigger.CAN_WAIT, now)
        elif self.state is State.TO_THE_QUEUE and self._is_at_the_queue(position):
            self._cycle.fire(Trigger.REACHED_QUEUE)

    def _is_at_the_queue(self, position: XY) -> bool:
        dock = self._docks[self.dock]
        is_near = math.dist(position, dock) < self._queue_distance
        return is_near and bool(self._roadmap.space.in_sight(position, np.array([dock]))[0])

    def _must_yield_to(self, waiting: DockClaim) -> bool:
        slack = waiting.share - self._settings.reserve / self._settings.full_energy
        return waiting.must and self._share - waiting.share >= max(_LEAST_TURN, 2 * slack)

    def _shun(self, now: float) -> None:
        self._shunned_until[self.dock] = now + _SHUN
        self._leave(Trigger.DOCK_FAILED, now)

    def _leave(self, why: Trigger, now: float) -> None:
        self._cycle.fire(why)
        self.dock, self._must = NO_DOCK, False
        self._measured_at, self._next_look = -math.inf, now + 1.0


def _precedence(claim: DockClaim) -> tuple[bool, bool, bool, float, str]:
    return claim.charging, claim.must, claim.has_turn, -claim.share, claim.sender
