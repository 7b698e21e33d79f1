"""One robot's side of a survey.

Each robot chooses its own goals. Its beacon says where readings have been taken and where it is
about to drive, and the others count that route as measured. A route lapses when its robot falls
silent or is called away, so the others take its ground with no more ado.
"""

import math
from collections.abc import Sequence

import numpy as np

from fleetsense.core.geometry import XY, Array, Pose, norms, path_length, points_along
from fleetsense.core.protocol import TIME_SLACK, Message, Serial, Stage
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy.deployer import DeployContext, Deployer
from fleetsense.deploy.gossip import Gossip
from fleetsense.deploy.messages import Post
from fleetsense.deploy.sensing import weigh
from fleetsense.deploy.survey.coverage import Coverage
from fleetsense.deploy.survey.goals import Goals
from fleetsense.deploy.survey.messages import SurveyBeacon, Surveyor
from fleetsense.measurements.messages import Measured, Reading

_FREE = (Activity.IDLE, Activity.POST)
_POWER = 1.5
"""A reading where the variance is high also tells more about its surroundings."""
_TURN_WITHIN = 0.15
"""Metres. The robot gets its next goal before it brakes for this one."""
_ROOM_IN_RADII = 5.0
_SLOWEST_PACE = 3.0
_SHUN_IN_CELLS = 2.0

# Seconds.
_START_APART, _ALL_START_WITHIN = 0.5, 10.0
"""Robots that start together choose one by one, each knowing the earlier ones' routes."""
_SPARE_FOR_A_LEG = 15.0
_ROUTE_LASTS = 10.0
_SILENT_SENSOR = 30.0
_RETRY_AFTER = 2.0
_SHUN_HALF_LIFE = 60.0


class Survey(Deployer):
    """The deployer that keeps its robot driving where the map is least certain."""

    listens = (RobotState, Measured, SurveyBeacon)
    sends = (Post, SurveyBeacon)

    def __init__(self, name: str, context: DeployContext, seed: int) -> None:
        assert context.field is not None
        self._name, self._context = name, context
        self._coverage = Coverage(context.field, context.half_life)
        self._goals = Goals(self._coverage.grid, context.roadmap, context.starts[name])
        self._importance = weigh(context.importance, self._coverage.grid.centres)
        self._passes_on = math.isfinite(context.range_on_the_floor)
        self._gossip: Gossip[Surveyor] = Gossip(context.starts.keys() - {name}, self._passes_on)
        self._tried = np.zeros(len(self._coverage.grid))
        """As seconds of readings: where it has lately been or failed to get, measuring or not."""
        self._serial = Serial()
        self._state: RobotState | None = None
        self._post: Post | None = None
        self._route: tuple[XY, ...] = ()
        self._choose_at = self._give_up_at = math.inf
        self._measured_at = 0.0
        self.next_wake = math.inf

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, RobotState):
            return self._on_state(message, now)
        if isinstance(message, Measured):
            self._coverage.count((message.reading,))
            self._measured_at = now
        elif isinstance(message, SurveyBeacon) and self._coverage.hear(message, now):
            self._gossip.hear(message.robots, message.sender, now)
        return []

    def wake(self, now: float) -> list[Message]:
        period = self._context.settings.period
        self.next_wake = now + period
        self._tried *= 0.5 ** (period / _SHUN_HALF_LIFE)
        return [self._beacon(now)]

    def follow_roster(self, now: float) -> bool:
        self._gossip.expect(self._context.starts.keys() - {self._name})
        return True

    def _on_state(self, state: RobotState, now: float) -> list[Message]:
        if self._state is None:
            ranks = self._context.ranks
            apart = min(_START_APART, _ALL_START_WITHIN / len(ranks))
            self._choose_at = now + apart * (1 + ranks[self._name])
            self.next_wake = self._measured_at = now
        self._state = state
        if not self._context.measures and state.activity is not Activity.STOPPED:
            self._coverage.count((Reading(now, self._name, "", state.position, 0.0),))
            self._measured_at = now
        if state.activity not in _FREE:
            self._route = ()
            return []
        if self._route and not self._has_ended_its_leg(state, now):
            return []
        if now + TIME_SLACK < self._choose_at:
            return []
        self._route = self._choose(state, now)
        if not self._route:
            self._choose_at = now + _RETRY_AFTER
            return []
        seconds = path_length(np.array(self._route)) / self._context.speed
        self._give_up_at = now + _SLOWEST_PACE * seconds + _SPARE_FOR_A_LEG
        self._post = Post(self._serial.next(now), self._route[-1])
        if now - self._measured_at > _SILENT_SENSOR:
            # Or a robot whose sensor is silent would drive to and fro in one place.
            self._tried += self._seconds_along([self._route])
        return [self._post, self._beacon(now)]

    def _has_ended_its_leg(self, state: RobotState, now: float) -> bool:
        assert self._post is not None
        if state.post_number != self._post.number:
            return now > self._give_up_at
        if math.dist(state.position, self._post.position) <= _TURN_WITHIN:
            if now - self._measured_at <= _SILENT_SENSOR:
                # Its last reading may have fallen just short of the goal's cell.
                self._coverage.measured[self._coverage.grid.cells([self._post.position])] += 0.5
            return True
        if state.post_stage is Stage.UNDERWAY and now <= self._give_up_at:
            self._route = state.route or self._route
            return False
        grid = self._coverage.grid
        self._tried += norms(grid.centres - self._post.position) < _SHUN_IN_CELLS * grid.spacing
        return True

    def _choose(self, state: RobotState, now: float) -> tuple[XY, ...]:
        routes = [
            other.route
            for other in self._gossip.reports.values()
            if other.route and now - other.time < self._lasts(other.route)
        ]
        seconds = self._coverage.measured + self._tried + self._seconds_along(routes)
        worth = self._coverage.weights * self._coverage.variances(seconds) ** _POWER
        taken = np.reshape([(route[0], route[-1]) for route in routes], (-1, 2))
        room = _ROOM_IN_RADII * self._context.roadmap.space.radius
        pose = Pose(*state.position, state.yaw)
        return self._goals.choose(pose, worth * self._importance, taken, room)

    def _lasts(self, route: tuple[XY, ...]) -> float:
        """A robot that is out of range is taken to drive its route to the end."""
        beacons = max(_ROUTE_LASTS, 3 * self._context.settings.period)
        return beacons + self._passes_on * path_length(np.array(route)) / self._context.speed

    def _seconds_along(self, routes: Sequence[tuple[XY, ...]]) -> Array:
        """How long robots on these routes will measure in each cell."""
        grid = self._coverage.grid
        step, samples = grid.spacing / 2, [np.empty((0, 2))]
        for path in map(np.array, routes):
            length = min(path_length(path), len(grid) * grid.spacing)
            samples.append(points_along(path, np.arange(0.0, length + step, step)))
        counts = np.bincount(grid.cells(np.vstack(samples)), minlength=len(grid))
        return np.asarray(counts * step / self._context.speed)

    def _beacon(self, now: float) -> SurveyBeacon:
        self._coverage.fade(now)
        is_measuring = now - self._measured_at <= _SILENT_SENSOR
        own = Surveyor(self._name, now, self._route if is_measuring else ())
        robots = own, *self._gossip.to_pass_on()
        return SurveyBeacon(self._name, robots, *self._coverage.packed(self._passes_on))
