"""One robot's side of scout.

Once a round, the first robot of the roster in each connected group floods a wave with its plan.
The wave's paths form a tree, up which the robots' reports come back, merged on the way. Everything
is repeated, so nothing is acknowledged, and the next robot takes over from a silent leader.
"""

import math
from dataclasses import replace

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import (
    TIME_SLACK,
    Message,
    Serial,
    Stage,
    next_multiple,
    random_stream,
)
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy.absence import AbsenceTimer
from fleetsense.deploy.deployer import DeployContext, Deployer
from fleetsense.deploy.learning.messages import DemandBeacon
from fleetsense.deploy.learning.trickle import Trickle
from fleetsense.deploy.messages import Post
from fleetsense.deploy.scout.leader import Leader
from fleetsense.deploy.scout.messages import FleetPlan, ScoutReport, ScoutWave, Standing

# Rounds.
_LEADER_SILENCE = 5.5
_REPEATS = 2.5
_RETRY = 30
_FIRST_CLAIM = 0.02
"""The wait before claiming to lead grows by this with each doubling of the rank."""
_REPORT_DELAY = 0.8

_DEEPER_SOONER = 0.9
_SLICE_PERIOD = 0.1


class Scout(Deployer):
    """The deployer that elects a leader, reports to it, and follows its plan."""

    listens: tuple[type[Message], ...] = (RobotState, ScoutWave, ScoutReport)
    sends: tuple[type[Message], ...] = (Post, ScoutWave, ScoutReport)

    def __init__(self, name: str, brief: DeployContext, seed: int) -> None:
        self._name, self._brief, self._seed = name, brief, seed
        self._period = brief.settings.period
        self._claim_delay = self._period * _FIRST_CLAIM * math.log2(2 + brief.ranks[name])
        self._absence, self._serial = AbsenceTimer(brief.settings.absence), Serial()
        self._state: RobotState | None = None
        self._post: Post | None = None
        self._posted_at = 0.0
        self._plan, self._deployed = FleetPlan(), False
        self._leading: Leader | None = None
        self._wave: ScoutWave | None = None
        self._claim_at = self._speak_at = math.inf
        self._below: dict[str, tuple[Standing, float]] = {}
        self._trickle = Trickle(name, self._period, random_stream(seed, "demand", name))
        if brief.learns:
            self.listens, self.sends = (*self.listens, DemandBeacon), (*self.sends, DemandBeacon)
        self.next_wake = math.inf

    def receive(self, message: Message, now: float) -> list[Message]:
        sent: list[Message] = []
        if isinstance(message, ScoutWave):
            sent = self._on_wave(message, now)
        elif isinstance(message, ScoutReport):
            self._on_report(message, now)
        elif isinstance(message, DemandBeacon):
            self._trickle.hear(message.demand, now)
            self._book(now)
        elif isinstance(message, RobotState):
            sent = self._on_state(message, now)
        return sent

    def wake(self, now: float) -> list[Message]:
        sent: list[Message] = []
        if self._leading is None and now + TIME_SLACK >= self._claim_at:
            self._wave, self._claim_at, self._speak_at = None, math.inf, now
            # A robot that has yet to learn where it is makes its claim once it has.
            if self._state is not None:
                self._leading = Leader(self._brief, self._plan, self._seed, now)
        if now + TIME_SLACK >= self._speak_at:
            self._speak_at = now + self._period
            sent = self._report(now) if self._leading is None else self._lead(self._leading, now)
        elif self._leading is not None and self._leading.think(now):
            sent = self._flood(self._leading.plan, now)
        sent += self._trickle.wake(now)
        self._book(now)
        return sent

    def follow_roster(self, now: float) -> bool:
        ranks = self._brief.ranks
        self._claim_delay = self._period * _FIRST_CLAIM * math.log2(2 + ranks[self._name])
        if self._leading is not None:
            self._leading.follow_roster()
        elif self._wave is not None and self._wave.leader not in ranks:
            self._wave, self._claim_at = None, now + self._claim_delay
        self._book(now)
        return True

    def _book(self, now: float) -> None:
        self.next_wake = min(self._claim_at, self._speak_at, self._trickle.next_wake)
        if self._leading is not None and self._leading.is_thinking:
            self.next_wake = min(self.next_wake, next_multiple(now, _SLICE_PERIOD))
        led = self._wave is not None if self._leading is None else self._leading.is_content
        self.settled = led and self._plan.final and self._has_arrived
        self.settled &= self._absence.is_away or self._name in self._plan.by_robot

    @property
    def _has_arrived(self) -> bool:
        state, post = self._state, self._post
        if state is None or post is None:
            return state is not None
        return state.post_number == post.number and state.post_stage is not Stage.UNDERWAY

    def _on_state(self, state: RobotState, now: float) -> list[Message]:
        if self._state is None and self._wave is None:
            self.heading, self._claim_at = state.yaw, now + self._claim_delay
        if self._state is None and self._brief.learns:
            # It tells that it knows nothing, and so is told what the others know.
            self._trickle.hurry(now)
        self._state = state
        self._absence.update(state.activity, now)
        self._book(now)
        blocked = self._has_arrived and state.post_stage is Stage.BLOCKED
        if self._post is not None and blocked and now - self._posted_at > _RETRY * self._period:
            return self._go(self._post.position, self._post.turn, now)
        return []

    def _on_wave(self, wave: ScoutWave, now: float) -> list[Message]:
        ranks, known = self._brief.ranks, self._wave
        leader = known.leader if known else self._name
        if ranks.get(wave.leader, math.inf) > ranks[leader] or wave.leader == self._name:
            return []
        if known and wave.leader == leader and wave.sequence <= known.sequence:
            return []
        self._wave, self._leading = wave, None
        self._claim_at = now + _LEADER_SILENCE * self._period + self._claim_delay
        self._speak_at = now + _REPORT_DELAY * self._period * _DEEPER_SOONER**wave.hops
        sent = self._follow(wave.plan, now)
        self._book(now)
        if self._brief.radio_range < self._brief.roadmap.space.extent:
            sent.append(replace(wave, sender=self._name, hops=wave.hops + 1))
        return sent

    def _on_report(self, report: ScoutReport, now: float) -> None:
        for standing in report.robots:
            known = self._below.get(standing.robot)
            if self._leading is not None:
                self._leading.hear(standing, now)
            elif known is None or known[0].sequence < standing.sequence:
                self._below[standing.robot] = standing, now

    def _report(self, now: float) -> list[Message]:
        if self._wave is None or self._state is None:
            return []
        kept = _REPEATS * self._period
        self._below = {name: heard for name, heard in self._below.items() if now - heard[1] < kept}
        robots = self._standing(self._state, now), *(heard[0] for heard in self._below.values())
        return [ScoutReport(self._name, self._wave.sender, robots)]

    def _lead(self, leading: Leader, now: float) -> list[Message]:
        assert self._state is not None
        leading.hear(self._standing(self._state, now), now)
        leading.demand.latest = self._trickle.demand
        leading.review(now)
        leading.think(now)
        return self._flood(leading.plan, now)

    def _flood(self, plan: FleetPlan, now: float) -> list[Message]:
        wave = ScoutWave(self._name, self._name, self._serial.next(now), 0, plan)
        return [wave, *self._follow(plan, now)]

    def _standing(self, state: RobotState, now: float) -> Standing:
        """This robot's report. One that is at an event, or has arrived, counts as at its post."""
        at_an_event = state.activity is Activity.EVENT
        position = state.position
        if self._post is not None and (at_an_event or state.post_stage is Stage.DONE):
            position = self._post.position
        return Standing(
            robot=self._name,
            sequence=self._serial.next(now),
            position=position,
            plan_number=self._plan.number,
            deployed=self._deployed,
            at_rest=self._has_arrived or at_an_event,
            on_errand=at_an_event,
            away=self._absence.is_away,
        )

    def _follow(self, plan: FleetPlan, now: float) -> list[Message]:
        if not plan.posts:
            return []
        self._plan, own = plan, plan.by_robot.get(self._name)
        if own is None:
            return []
        self._deployed |= plan.final
        turn, post = plan.final and not self._brief.sensor.is_round, self._post
        self.heading = own.heading if turn else self.heading
        if post and (post.position, post.heading, post.turn) == (own.position, self.heading, turn):
            return []
        return self._go(own.position, turn, now)

    def _go(self, position: XY, turn: bool, now: float) -> list[Message]:
        self._post = Post(self._serial.next(now), position, self.heading, turn)
        self._posted_at = now
        return [self._post]
