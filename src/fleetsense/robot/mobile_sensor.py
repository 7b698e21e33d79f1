"""The one protocol that moves a robot. By priority: stop, rest when spent, event, post."""

import math

from fleetsense.core.geometry import Pose
from fleetsense.core.protocol import TIME_SLACK, Message, Protocol, Serial, Stage, next_multiple
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy.messages import Post
from fleetsense.dispatch.messages import Order, Progress
from fleetsense.field import Roadmap
from fleetsense.robot.errand import Errand
from fleetsense.robot.messages import STOP, Charge, Intent, Location, Scan, Urgency, Velocity
from fleetsense.robot.model import RobotSettings
from fleetsense.robot.navigator import Goal, Navigator
from fleetsense.robot.surroundings import Surroundings

CONTROL_PERIOD = 0.1
_STALE_POSE = 0.5
_STALE_SCAN = 1.0
_POST_REACH = 1.5

# Seconds between repeats of an unchanged message.
_INTENT_PERIODS = (1.0, 0.5, 0.2)
"""By how many of these hold: the robot drives, and another is near."""
_STATE_PERIOD = 0.5
_PROGRESS_PERIOD = 1.0


class MobileSensor(Protocol):
    listens = (Location, Scan, Charge, Intent, Order, Post)
    sends = (Velocity, RobotState, Intent, Progress)

    def __init__(self, name: str, roadmap: Roadmap, settings: RobotSettings) -> None:
        self.stop_reason = ""
        """Why the robot may not move, if it may not."""
        self._name = name
        self._settings = settings
        self._surroundings = Surroundings(roadmap.space, settings.body)
        self._navigator = Navigator(name, roadmap, settings.body, self._surroundings)
        self._errand = Errand(settings.body.reach)
        self._post: Post | None = None
        self._post_stage = Stage.IDLE
        self._journey: Order | Post | Goal | None = None
        self._pose: Pose | None = None
        self._energy: float | None = None
        self._located_at = self._scanned_at = -math.inf
        self._serial = Serial()
        self._last_sent: dict[type[Message], tuple[object, float]] = {}

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Intent):
            self._surroundings.hear(message, now)
        elif isinstance(message, Location):
            self._pose, self._located_at = message.pose, now
            self._surroundings.locate(message)
        elif isinstance(message, Scan):
            self._scanned_at = now
            self._surroundings.see(message)
        elif isinstance(message, Charge):
            self._energy = message.share * self._settings.full_energy
        elif isinstance(message, Order) and message.robot == self._name:
            self._errand.take(message, self._pose.xy if self._pose else None)
        elif isinstance(message, Post):
            self._post, self._post_stage = message, Stage.UNDERWAY
        return []

    def wake(self, now: float) -> list[Message]:
        self.next_wake = next_multiple(now, CONTROL_PERIOD)
        self.stop_reason = self._reason_to_stop(now)
        if self._pose is None or self._energy is None:
            return [STOP]
        spent = self._energy <= self._settings.reserve
        if spent:
            self._errand.abandon()
        if spent or self.stop_reason:
            self._navigator.halt(now)
            velocity = STOP
            activity = Activity.STOPPED if self.stop_reason else Activity.SPENT
        else:
            velocity = self._drive(self._pose, now)
            activity = self._activity()
        return [velocity, *self._reports(self._pose, self._energy, activity, now)]

    def _reason_to_stop(self, now: float) -> str:
        if now - self._located_at > _STALE_POSE + TIME_SLACK:
            return "no fresh pose on odom"
        if now - self._scanned_at > _STALE_SCAN + TIME_SLACK:
            return "no fresh scan"
        return "no reading on battery_state" if self._energy is None else ""

    def _drive(self, pose: Pose, now: float) -> Velocity:
        journey, goal = self._choose_journey(now)
        if journey != self._journey:
            self._journey = journey
            self._navigator.go(goal, now)
        # The same journey can become less urgent, as when a stay begins.
        self._navigator.goal = goal
        velocity = self._navigator.steer(pose, now)
        if isinstance(journey, Order):
            self._errand.update(self._navigator.stage, now)
        elif isinstance(journey, Post):
            self._post_stage = self._navigator.stage
        return velocity

    def _choose_journey(self, now: float) -> tuple[Order | Post | Goal | None, Goal | None]:
        if (goal := self._errand.goal()) is not None:
            return self._errand.order, goal
        if self._post is not None:
            return self._post, Goal(self._post.position, _POST_REACH, Urgency.POST)
        way_back = self._errand.way_back(now)
        return way_back, way_back

    def _activity(self) -> Activity:
        if isinstance(self._journey, Order):
            return Activity.EVENT
        return Activity.POST if self._navigator.stage is Stage.UNDERWAY else Activity.IDLE

    def _reports(self, pose: Pose, energy: float, activity: Activity, now: float) -> list[Message]:
        reports: list[Message] = []
        in_company = bool(self._surroundings.robots_near(pose.xy, now))
        period = _INTENT_PERIODS[self._navigator.driving + in_company]
        if self._is_due(Intent, self._navigator.claim, period, now):
            immobile = activity in (Activity.STOPPED, Activity.SPENT)
            reports.append(self._navigator.intent(pose, immobile))

        post = self._post.number if self._post else 0, self._post_stage
        if self._is_due(RobotState, (activity, post), _STATE_PERIOD, now):
            reports.append(RobotState(pose.xy, pose.yaw, energy, activity, *post))

        order, stage = self._errand.order, self._errand.stage
        errand = (order.number, order.event_id) if order else (0, "")
        if self._is_due(Progress, (errand, stage), _PROGRESS_PERIOD, now):
            header = self._name, self._name, self._serial.next(now)
            usable = energy - self._settings.reserve
            reports.append(Progress(*header, pose.xy, usable, *errand, stage, self._errand.done_at))
        return reports

    def _is_due(self, kind: type[Message], gist: object, period: float, now: float) -> bool:
        """A change goes out at once. Repeats make up for lost packets, so none is acknowledged."""
        last_gist, last_time = self._last_sent.get(kind, (None, -math.inf))
        due = gist != last_gist or now - last_time + TIME_SLACK >= period
        if due:
            self._last_sent[kind] = gist, now
        return due
