"""One robot's side of a patrol.

All robots drive the same round in the same direction, with no leader. Each beacons the point that
it makes for and when it will be there. From that, a robot knows where to join the round, and how
long to wait at a point so as to stay one interval behind the robot ahead.
"""

import math
from enum import Enum
from functools import partial

import numpy as np

from fleetsense.core.geometry import path_length, to_xy
from fleetsense.core.lifecycle import Lifecycle, StateMachine
from fleetsense.core.protocol import TIME_SLACK, Message, Serial, Stage
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy.absence import AbsenceTimer
from fleetsense.deploy.deployer import DeployContext, Deployer
from fleetsense.deploy.messages import Post
from fleetsense.deploy.patrol.checkpoints import Checkpoints
from fleetsense.deploy.patrol.circuit import Circuit
from fleetsense.deploy.patrol.crew import Crew
from fleetsense.deploy.patrol.messages import NO_TARGET, PatrolBeacon, Patroller
from fleetsense.deploy.patrol.shares import share_of
from fleetsense.deploy.patrol.spacing import Spacing
from fleetsense.deploy.patrol.visits import merge_visits

_TURN_WITHIN = 0.5
"""Of a point's reach. The robot gets its next point before it brakes for this one."""
_SLOWEST_PACE = 4.0

# Seconds.
_LISTEN_FOR = 2.2
_JOIN_APART, _ALL_JOIN_WITHIN = 0.6, 10.0
"""Robots that start together join one by one, each knowing where the earlier ones went."""
_REPEAT_PERIOD = 0.2
_WORTH_WAITING, _WAITED_ENOUGH = 1.5, 0.5
_SPARE_FOR_A_LEG = 45.0


class Phase(Enum):
    """What a robot is doing for the patrol."""

    OFF = "off the round"
    DRIVING = "driving to a point"
    WAITING = "waiting at a point"


class Turn(Enum):
    """What changes a robot's phase."""

    JOIN = "it is free"
    REACH = "it is there, or gives the point up"
    LEAVE = "the robot ahead is far enough"
    CALL = "an event, a dock or a fault"


PATROL = Lifecycle(
    Phase.OFF,
    {
        Phase.OFF: {Turn.JOIN: Phase.DRIVING},
        Phase.DRIVING: {Turn.REACH: Phase.WAITING, Turn.CALL: Phase.OFF},
        Phase.WAITING: {Turn.LEAVE: Phase.DRIVING, Turn.CALL: Phase.OFF},
    },
)


class Patrol(Deployer):
    """The deployer that keeps its robot going round the checkpoints."""

    listens = (RobotState, PatrolBeacon)
    sends = (Post, PatrolBeacon)

    def __init__(self, name: str, context: DeployContext, seed: int) -> None:
        self._name, self._context = name, context
        self._checkpoints = Checkpoints(context.roadmap, context.patrol)
        self._share = share = share_of(name, context, self._checkpoints)
        self._stops = share.roadmap.enter(self._checkpoints.stops)[0]
        self._circuit = Circuit(
            share.roadmap, self._stops, context.starts[name], context.speed, np.array(share.points)
        )
        mates = dict(share.starts)
        apart = min(_JOIN_APART, _ALL_JOIN_WITHIN / len(mates))
        self._join_delay = _LISTEN_FOR + apart * list(mates).index(name)
        del mates[name]
        self._crew = Crew(mates, context.range_on_the_floor, context.settings.period)
        self._absence, self._serial = AbsenceTimer(context.settings.absence), Serial()
        self._phase = StateMachine(PATROL)
        self._visited = np.zeros(len(self._checkpoints))
        self._state: RobotState | None = None
        self._post: Post | None = None
        self._target, self._arrival = NO_TARGET, 0.0
        self._join_at = self._give_up_at = math.inf
        self._review_at = self._repeat_until = self._reached_at = 0.0
        self._due = 0.0
        """Before this it does not leave the point where it joins the round."""
        self._leg: tuple[float, float] | None = None
        """The start of a leg that is being timed, and its seconds at top speed."""
        self._pace = 1.0
        self._timed = 0.1 * self._circuit.lap
        self.next_wake = math.inf

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, RobotState):
            return self._on_state(message, now)
        if isinstance(message, PatrolBeacon) and merge_visits(self._visited, message, now):
            self._crew.hear(message.robots, message.sender, now)
        return []

    def follow_roster(self, now: float) -> bool:
        share = share_of(self._name, self._context, self._checkpoints)
        self._crew.expect({name: xy for name, xy in share.starts.items() if name != self._name})
        return (share.roadmap, share.points) == (self._share.roadmap, self._share.points)

    def wake(self, now: float) -> list[Message]:
        assert self._state is not None
        if now + TIME_SLACK >= self._review_at:
            self._review_at, spacing = now + self._context.settings.period, self._spacing()
            expected_at = partial(spacing.expected_at, now=now)
            self._crew.review(self._state.position, expected_at, spacing.lap, now)
        self.next_wake = self._review_at
        if now + _REPEAT_PERIOD < self._repeat_until:
            self.next_wake = min(self.next_wake, now + _REPEAT_PERIOD)
        return [self._beacon(self._state, now)]

    def _on_state(self, state: RobotState, now: float) -> list[Message]:
        if self._state is None:
            self._join_at, self.next_wake = now + self._join_delay, now
        self._state = state
        self._absence.update(state.activity, now)
        if state.activity is not Activity.STOPPED:
            self._visited[self._checkpoints.visited_from(state.position)] = now
        if self._absence.is_away or state.activity is Activity.EVENT:
            return [self._beacon(state, now)] if self._phase.offer(Turn.CALL) else []
        if state.activity in (Activity.HELD, Activity.STOPPED):
            self._leg, self._give_up_at = None, math.inf
            self._arrival = max(self._arrival, now)
            return []
        if not self._circuit.points or now + TIME_SLACK < self._join_at:
            return []
        before, spacing = self._post, self._spacing()
        if spacing.robots >= len(self._circuit.points) or not spacing.lap:
            self._stand(state, now)
        else:
            self._go_round(state, spacing, now)
        if self._post is None or self._post is before:
            return []
        return [self._post, self._beacon(state, now)]

    def _go_round(self, state: RobotState, spacing: Spacing, now: float) -> None:
        if self._phase.state is Phase.OFF:
            self._join(state, spacing, now)
        elif self._phase.state is Phase.DRIVING and self._has_ended_its_leg(state, now):
            self._phase.fire(Turn.REACH)
            self._reached_at = now
        if self._phase.state is Phase.WAITING:
            point, leg = self._circuit.after(self._target), self._circuit.leg_from(self._target)
            self._arrival = max(now, self._due)
            early = spacing.seconds_early(self._name, self._target, self._visited[point], now)
            # Whatever it has been told, no robot waits for longer than an interval.
            waited = now - self._reached_at
            is_time = max(early, self._due - now) < (_WAITED_ENOUGH if waited else _WORTH_WAITING)
            if is_time or waited > spacing.interval:
                self._phase.fire(Turn.LEAVE)
                self._make_for(point, now + spacing.pace * leg, now)
                self._leg, self._due = (now, leg), 0.0

    def _join(self, state: RobotState, spacing: Spacing, now: float) -> None:
        arrivals = now + spacing.pace * self._circuit.seconds_from(state.position)
        point, self._due = self._target, 0.0
        if point == NO_TARGET or not spacing.can_resume(point, self._arrival, arrivals):
            point, self._due = spacing.entry(arrivals)
        self._phase.fire(Turn.JOIN)
        arrival = float(arrivals[self._circuit.points.index(point)])
        self._make_for(point, max(arrival, self._due), now)
        # The next robot to join must not miss this.
        self.next_wake, self._repeat_until = now + _REPEAT_PERIOD, now + _JOIN_APART

    def _make_for(self, point: int, arrival: float, now: float) -> None:
        self._target, self._arrival = point, arrival
        self._leg, self._give_up_at = None, math.inf
        self._post = Post(self._serial.next(now), to_xy(self._stops[point]))

    def _has_ended_its_leg(self, state: RobotState, now: float) -> bool:
        assert self._post is not None
        if state.post_number != self._post.number:
            return False
        left = math.dist(state.position, self._post.position)
        is_there = left <= self._checkpoints.reach * _TURN_WITHIN
        if is_there and self._checkpoints.visited_from(state.position)[self._target]:
            self._time_the_leg(now)
            return True
        if state.route and math.dist(state.route[-1], self._post.position) < left:
            left = path_length(np.array(state.route))
            self._arrival = now + self._pace * left / self._context.speed
        self._arrival = max(self._arrival, self._due, now)
        patience = _SLOWEST_PACE * (self._arrival - now) + _SPARE_FOR_A_LEG
        if math.isinf(self._give_up_at):
            self._give_up_at = now + patience
        return state.post_stage is not Stage.UNDERWAY or now > self._give_up_at

    def _time_the_leg(self, now: float) -> None:
        """The pace is a mean over about the last two laps. Turns, traffic and Nav2 all slow it."""
        if self._leg is not None:
            began, least = self._leg
            self._timed = min(self._timed + least, 2 * self._circuit.lap)
            pace = self._pace + (now - began - self._pace * least) / self._timed
            self._pace = min(pace, _SLOWEST_PACE)

    def _stand(self, state: RobotState, now: float) -> None:
        """With a robot for each point, none has to wait. Spare robots go to their starts."""
        self._phase.offer(Turn.CALL)
        self._target = NO_TARGET
        ranks, points = self._context.ranks, self._circuit.points
        turn = sum(ranks[other.robot] < ranks[self._name] for other in self._crew.present())
        place = self._context.starts[self._name]
        if turn < len(points):
            place = to_xy(self._stops[points[turn]])
        is_short = math.dist(state.position, place) > self._checkpoints.reach
        has_stopped_short = is_short and state.post_stage is not Stage.UNDERWAY
        if (
            self._post is None
            or self._post.position != place
            or (has_stopped_short and now > self._give_up_at)
        ):
            self._post, self._give_up_at = (
                Post(self._serial.next(now), place),
                now + _SPARE_FOR_A_LEG,
            )

    def _spacing(self) -> Spacing:
        present = self._crew.present()
        others = [robot for robot in present if robot.target in self._circuit]
        paces = [self._pace, *(min(max(robot.pace, 0.5), _SLOWEST_PACE) for robot in others)]
        return Spacing(self._circuit, sum(paces) / len(paces), 1 + len(present), others)

    def _beacon(self, state: RobotState, now: float) -> PatrolBeacon:
        own = Patroller(
            robot=self._name,
            time=now,
            position=state.position,
            away=self._absence.is_away,
            target=NO_TARGET if self._phase.state is Phase.OFF else self._target,
            arrival=self._arrival,
            pace=self._pace,
            interval=self._spacing().interval,
        )
        robots = own, *self._crew.gossip.to_pass_on()
        return PatrolBeacon(self._name, robots, tuple(self._visited.tolist()))
