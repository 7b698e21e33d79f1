"""The one protocol that moves a robot. `activity.ACTIVITY` says what goes first."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from fleetsense.building.knowledge import NEWS, Building
from fleetsense.building.messages import BlockageReport
from fleetsense.building.zones import Zones
from fleetsense.captures.capturer import Capturer
from fleetsense.core.backoff import RetryTimer
from fleetsense.core.geometry import XY, Pose
from fleetsense.core.protocol import TIME_SLACK, Message, Protocol, Serial, Stage, next_multiple
from fleetsense.core.state import Activity, FleetStop, RobotState, StopAck
from fleetsense.deploy.messages import Post
from fleetsense.dispatch.messages import CENTRAL, Order, Progress
from fleetsense.robot.activity import STANDING, Arbiter, Demand
from fleetsense.robot.docking.messages import DockCommand, DockNews, Manoeuvring
from fleetsense.robot.docking.pilot import DockPilot
from fleetsense.robot.energy.battery import BatteryMonitor
from fleetsense.robot.energy.recharge import Recharger
from fleetsense.robot.event_task import EventTask
from fleetsense.robot.messages import (
    NO_DOCK,
    STOP,
    Charge,
    DockClaim,
    Fix,
    GivenPose,
    Intent,
    Location,
    Odometry,
    Scan,
    TopicProblems,
    Urgency,
    Velocity,
)
from fleetsense.robot.model import RobotSettings
from fleetsense.robot.navigation.blockage_spotter import BlockageSpotter
from fleetsense.robot.navigation.nav2_pilot import Braked, Nav2Answer, Nav2Pilot, Nav2Presence
from fleetsense.robot.navigation.navigator import Goal, Navigator
from fleetsense.robot.navigation.path_follower import face
from fleetsense.robot.navigation.surroundings import Surroundings
from fleetsense.robot.navigation.zone_keeper import ZoneKeeper
from fleetsense.robot.pose.estimator import PoseEstimator
from fleetsense.robot.pose.relocalisation import LastPose
from fleetsense.robot.safety.base_guards import BaseGuards, EStop, Hazards
from fleetsense.robot.safety.diagnostics import Diagnostics
from fleetsense.robot.safety.scan_filter import ScanFilter
from fleetsense.robot.safety.watchdog import InputWatchdog

CONTROL_PERIOD = 0.1
_POST_REACH = 1.5
_SECONDS_TO_RETRY_A_PLACE = 40.0
"""Longer than the built-in deployers take to think again about a blocked post."""
_NO_ORDER = 0, "", CENTRAL

# Seconds between repeats of an unchanged message.
_INTENT_PERIODS = (1.0, 0.5, 0.2)
"""Indexed by how many of two things hold: the robot drives, and another is near."""
_STATE_PERIOD = 0.5
_PROGRESS_PERIOD = 1.0
_LONGEST_PROGRESS_PERIOD = 8.0
_NEWS_LASTS = 3.0
_CLAIM_PERIOD = 1.0
_REPEAT_LEAVING_FOR = 3.5
"""How long a robot repeats that it has left its dock."""

_Journey = Order | Post | Goal | None


class MobileSensor(Protocol):
    """Ten times a second, it chooses an activity, steers for it, and reports."""

    listens: tuple[type[Message], ...] = (
        *(Odometry, Fix, GivenPose),
        *(Location, Scan, Charge, TopicProblems, Nav2Answer, Nav2Presence, Braked),
        *(Intent, Order, Post, DockClaim, FleetStop),
        *NEWS,
    )
    sends: tuple[type[Message], ...] = (
        LastPose,
        BlockageReport,
        Velocity,
        RobotState,
        StopAck,
        Intent,
        Progress,
        DockClaim,
    )

    def __init__(
        self,
        name: str,
        zones: Zones,
        settings: RobotSettings,
        estimator: PoseEstimator,
        docks: Sequence[XY] = (),
        pilot: Nav2Pilot | None = None,
        hops_from: Callable[[XY], float] = lambda place: 1.0,
        capturer: Capturer | None = None,
        docker: DockPilot | None = None,
    ) -> None:
        """`hops_from` estimates how often a report from a place is passed on."""
        self._roadmap = roadmap = zones.roadmap
        self._battery = BatteryMonitor(settings)
        self.consumption = self._battery.consumption
        self.stop_reason = ""
        """Why the robot may not move, if it may not."""
        self.scans = ScanFilter(roadmap.space, settings)
        self._name = name
        self._settings = settings
        self._surroundings = Surroundings(roadmap.space, settings.body)
        self._navigator = Navigator(name, roadmap, settings.body, self._surroundings)
        self._building = Building(name, roadmap)
        self._keeper = ZoneKeeper(zones, self._building, settings.body)
        self._spotter = BlockageSpotter(name, self._building, self._surroundings, settings.body)
        self._retry = RetryTimer(_SECONDS_TO_RETRY_A_PLACE)
        self._task = EventTask(settings.body.reach, capturer)
        if capturer is not None:
            self.listens += capturer.listens
            self.sends += capturer.sends
        self._docker, self._guards = docker, BaseGuards(settings.body.radius)
        if docker is not None:
            self.listens += DockNews, EStop, Hazards
            self.sends += DockCommand, Manoeuvring
        self._recharger = Recharger(name, docks, roadmap, settings, self.consumption)
        self._diagnostics = Diagnostics(settings)
        self._arbiter = Arbiter()
        self.estimator, self._pose_jumps = estimator, 0
        self._recharging_at = -math.inf
        self._is_held = self._is_barred_from_its_dock = False
        self._askers: set[int] = set()
        self._post: Post | None = None
        self._post_stage = Stage.IDLE
        self._journey: _Journey = None
        self._pose: Pose | None = None
        self._watchdog = InputWatchdog(roadmap.space.free.bounds)
        self._pilot, self._hops_from = pilot, hops_from
        self._idle_since: tuple[object, float] = None, 0.0
        self._serial = Serial()
        self._last_sent: dict[type[Message], tuple[object, float]] = {}

    @property
    def pose_time(self) -> float:
        """The stamp of the latest pose."""
        return self._watchdog.pose_time

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Intent):
            self._surroundings.hear(message, now)
        elif isinstance(message, Fix | GivenPose):
            self.estimator.hear(message, now)
        elif isinstance(message, Odometry):
            if location := self.estimator.move(message, now):
                self.receive(location, now)
        elif isinstance(message, Location):
            if self._watchdog.take_pose(message, now):
                self._pose = message.pose
                self._surroundings.locate(message)
                self._battery.move(message.pose.xy, now)
        elif isinstance(message, Scan):
            message = self.scans.clean(message)
            self._watchdog.take_scan(message, now)
            self._surroundings.see(message)
            self.estimator.hear(message, now)
        elif isinstance(message, Charge):
            docked = self._pose is not None and self._recharger.is_on_a_dock(self._pose.xy)
            docked |= self._docker is not None and self._docker.manoeuvre.is_on_the_dock
            self._battery.read(message.share, now, docked)
        elif isinstance(message, Order) and message.robot == self._name:
            self._on_order(message)
        elif isinstance(message, FleetStop):
            self._is_held = message.stopped
            if not message.stopped:
                self._guards.resume()
            if self._pilot is not None and not message.stopped:
                self._pilot.resume()
        elif isinstance(message, DockClaim):
            self._recharger.hear(message, now)
            if self._docker is not None:
                self._docker.hear(message, now)
        elif isinstance(message, DockNews) and self._docker is not None:
            self._docker.hear(message, now)
        elif isinstance(message, EStop | Hazards) and self._docker is not None:
            self._guards.hear(message, self._pose, self._docker.is_at_a_dock(self._pose), now)
            self._surroundings.felt = self._guards.places
        elif isinstance(message, NEWS):
            self._building.hear(message, now)
        elif isinstance(message, Post):
            self._post, self._post_stage = message, Stage.UNDERWAY
        elif isinstance(message, TopicProblems):
            self._diagnostics.topic_problems = message.problems
        elif isinstance(message, Nav2Answer | Nav2Presence | Braked) and self._pilot is not None:
            self._pilot.hear(message, now)
        elif self._task.capturer is not None:
            self._task.capturer.receive(message, now)
        return []

    def wake(self, now: float) -> list[Message]:
        self.next_wake = next_multiple(now, CONTROL_PERIOD)
        return [*self._check_pose(now), *self._act(now), *self._confirm_stop(now)]

    def _confirm_stop(self, now: float) -> list[StopAck]:
        """Also a robot with no pose confirms, though it reports nothing else."""
        is_due = self._is_held and self._is_due(StopAck, None, _STATE_PERIOD, now)
        return [StopAck(self._name)] if is_due else []

    def _check_pose(self, now: float) -> list[LastPose]:
        event = self._task.goal()
        to_keep = self.estimator.update(event.position if event else None, now)
        if self.estimator.jumps != self._pose_jumps:
            # Whatever it had reached, it has not.
            self._pose_jumps, self._journey = self.estimator.jumps, None
            self._task.forget_the_stay()
        return to_keep

    def _act(self, now: float) -> list[Message]:
        if self._docker is not None:
            self._docker.update(self._pose, now)
            self._diagnostics.dock_failure = self._docker.manoeuvre.failure
        self.stop_reason = self._reason_to_stop(now)
        energy = self._battery.energy(now)
        if self._pose is None or energy is None:
            if self._docker is None:
                return [STOP]
            may_move = not (self._is_held or self.stop_reason)
            return self._docker.without_a_pose(energy or 0.0, may_move, now)
        activity = self._choose_activity(self._pose.xy, energy, now)
        if activity in STANDING:
            self._navigator.halt(now)
            if activity is Activity.HELD:
                self._diagnostics.reset_stuck_timer(now)
            commands = self._stand(now)
        else:
            commands = self._drive(activity, self._pose, now)
            activity = self._activity_after_driving(activity)
        commands += self._spotter.update(None if self.stop_reason else self._pose.xy, now)
        commands += self._task.capture(activity is Activity.EVENT, self._pose.xy, now)
        # Nav2 drives when there is no command of ours, at about top speed.
        speeds = [command.linear for command in commands if isinstance(command, Velocity)]
        self._battery.drive(speeds[0] if speeds else math.inf, now)
        return [*commands, *self._reports(self._pose, energy, activity, now)]

    def _choose_activity(self, position: XY, energy: float, now: float) -> Activity:
        if self._is_barred_from_its_dock:
            self._is_barred_from_its_dock = False
            self._recharger.reconsider(position, energy, now)
        order = self._task.order if self._task.stage is Stage.UNDERWAY else None
        stay = order.stay if order and not self._task.arrived_at else 0.0
        self._recharger.decide(position, energy, order is not None, now, stay)
        self._diagnostics.update(position, self._navigator, self.stop_reason, now)
        is_empty = energy <= self._settings.reserve + self.consumption.sag
        if is_empty or self._recharger.active or self._diagnostics.is_out_of_order:
            self._task.abandon()
        return self._arbiter.choose(
            {
                Demand.FLEET_STOP: self._is_held,
                Demand.FAULT: bool(self.stop_reason),
                Demand.DOCK: self._recharger.active,
                Demand.EMPTY: is_empty,
                Demand.ORDER: self._task.stage is Stage.UNDERWAY,
                Demand.PLACE: self._navigator.stage is Stage.UNDERWAY,
            }
        )

    def _activity_after_driving(self, chosen: Activity) -> Activity:
        """The step may have begun or ended a journey, and the reports should say so."""
        return self._arbiter.choose(
            {
                Demand.DOCK: self._recharger.active,
                Demand.ORDER: chosen is Activity.EVENT,
                Demand.PLACE: self._navigator.stage is Stage.UNDERWAY,
            }
        )

    def _on_order(self, order: Order) -> None:
        if self._task.take(order, self._pose.xy if self._pose else None):
            if order.recharge:
                self._recharger.request(order.position)
            elif order.event_id:
                self._recharger.forget_the_way_back()
        if order.issuer != CENTRAL:
            self._askers.add(order.issuer)

    def _reason_to_stop(self, now: float) -> str:
        if self._docker is not None:
            if reason := self._guards.stop_reason(now) or self._docker.stop_reason:
                return reason
            if self._docker.excuses_sensors:
                return self._battery.fault(now)
        if reason := self._watchdog.fault(now):
            return reason
        is_driving = self._navigator.driving or self._navigator.stage is Stage.UNDERWAY
        doubt = self.estimator.stop_reason(now)
        if reason := self.scans.check(None if doubt else self._pose, is_driving, now) or doubt:
            return reason
        if reason := self._battery.fault(now):
            return reason
        return self._pilot.stop_reason(now) if self._pilot else ""

    def _stand(self, now: float) -> list[Message]:
        return self._without_nav2(self._docker.stand(now) if self._docker else [STOP])

    def _without_nav2(self, commands: list[Message]) -> list[Message]:
        return [*(self._pilot.withdraw() if self._pilot else ()), *commands]

    def _drive(self, activity: Activity, pose: Pose, now: float) -> list[Message]:
        way_out = self._keeper.way_out(pose.xy, self._navigator.stage, now)
        if self._keeper.roadmap is not self._roadmap:
            self._roadmap = self._keeper.roadmap
            self._navigator.use(self._roadmap, now)
            self._recharger.use(self._building.permitted)
        journey, goal = (way_out, way_out) if way_out else self._journey_for(activity, now)
        goal = self._docker.approach(goal) if self._docker else goal
        if journey != self._journey:
            self._retry.reset()
        is_blocked = self._navigator.stage is Stage.BLOCKED
        if journey != self._journey or (is_blocked and self._retry.is_due(now)):
            self._journey = journey
            self._navigator.go(goal, now)
            if self._pilot is not None:
                self._pilot.new_journey()
        # The same journey can become less urgent, as when a stay begins.
        self._navigator.goal = goal
        if self._pilot and self._pilot.has_given_up and self._navigator.stage is Stage.UNDERWAY:
            self._navigator.give_up(now)
            self._pilot.new_journey()
        docking = self._steer_at_a_dock(pose, self._recharger.has_turn and not way_out, now)
        velocity = self._navigator.steer(pose, now) if docking is None else STOP
        if self._navigator.driving and (instead := self.scans.before_driving(pose, now)):
            self._navigator.halt(now)
            return self._without_nav2([instead])
        if velocity.linear > 0 and (limit := self._keeper.speed_limit(pose.xy)) < velocity.linear:
            velocity = replace(velocity, linear=limit)
        # Reaching the edge of a closure is no arrival at an event or a dock.
        is_leaving = way_out and self._navigator.stage is Stage.DONE
        stage = Stage.UNDERWAY if is_leaving else self._navigator.stage
        if activity is Activity.RECHARGE:
            self._recharger.update(self._docker.stage(stage) if self._docker else stage, now)
            has_no_way = self._navigator.has_no_way and docking is None
            self._is_barred_from_its_dock = self._recharger.active and has_no_way
        elif activity is Activity.EVENT:
            self._task.update(stage, now)
        elif isinstance(journey, Post):
            is_closed = stage is Stage.DONE and self._keeper.stand_in_for(journey.position)
            self._post_stage = Stage.BLOCKED if is_closed else stage
            if journey.turn and self._post_stage is Stage.DONE and not self._navigator.driving:
                velocity = face(journey.heading, pose, self._settings.body)
        if docking is not None:
            return self._without_nav2(docking)
        return (
            self._share_with_nav2(self._pilot, velocity, pose, now) if self._pilot else [velocity]
        )

    def _steer_at_a_dock(self, pose: Pose, has_turn: bool, now: float) -> list[Message] | None:
        if self._docker is None:
            return None
        dock = self._recharger.dock if has_turn else NO_DOCK
        return self._docker.steer(dock, pose, self._navigator, self._surroundings, now)

    def _share_with_nav2(
        self, pilot: Nav2Pilot, own: Velocity, pose: Pose, now: float
    ) -> list[Message]:
        is_free = self._keeper.lets_nav2_drive(pose, self._navigator.destination, pilot.is_driving)
        is_clear = (
            is_free
            and self._surroundings.is_clear(pose, now)
            and self.estimator.localiser_can_steer
        )
        goals = pilot.steer(pose, self._navigator.destination, is_clear, now)
        if pilot.has_the_wheel:
            self._navigator.coast(now)
        if pilot.is_driving:
            return goals
        return [*goals, STOP if pilot.has_the_wheel or pilot.has_given_up else own]

    def _journey_for(self, activity: Activity, now: float) -> tuple[_Journey, Goal | None]:
        """What the robot drives for, which tells one journey from the next, and the goal."""
        if activity is Activity.RECHARGE:
            goal = self._recharger.goal()
            return goal and replace(goal, urgency=Urgency.POST), goal
        if activity is Activity.EVENT:
            return self._task.order, self._task.goal()
        if self._post is not None:
            place = self._keeper.stand_in_for(self._post.position) or self._post.position
            return self._post, Goal(place, _POST_REACH, Urgency.POST)
        way_back = self._task.way_back(now) or self._recharger.way_back()
        return way_back, way_back

    def _reports(self, pose: Pose, energy: float, activity: Activity, now: float) -> list[Message]:
        reports: list[Message] = []
        in_company = bool(self._surroundings.robots_near(pose.xy, now))
        period = _INTENT_PERIODS[self._navigator.driving + in_company]
        if self._is_due(Intent, self._navigator.claim, period, now):
            immobile = activity in (Activity.STOPPED, Activity.SPENT)
            intent = self._navigator.intent(pose, immobile)
            reports.append(self._docker.intent(intent, pose) if self._docker else intent)

        post_number = self._post.number if self._post else 0
        if self._is_due(RobotState, (activity, post_number, self._post_stage), _STATE_PERIOD, now):
            trouble = self._diagnostics.trouble(
                energy, self._recharger.shuns_a_dock(now), self._is_held
            )
            reports.append(
                RobotState(
                    position=pose.xy,
                    yaw=pose.yaw,
                    energy=energy,
                    activity=activity,
                    post_number=post_number,
                    post_stage=self._post_stage,
                    trouble=trouble,
                    route=self._navigator.route,
                )
            )

        leaving = self._docker.claim(self._recharger.claim()) if self._docker else None
        if activity is Activity.RECHARGE or leaving:
            self._recharging_at = now
        if now - self._recharging_at < _REPEAT_LEAVING_FOR and not self.stop_reason:
            claim = leaving or self._recharger.claim()
            if self._is_due(DockClaim, (claim.dock, claim.has_turn), _CLAIM_PERIOD, now):
                reports.append(claim)
        return reports + self._progress(pose.xy, energy, now)

    def _progress(self, position: XY, energy: float, now: float) -> list[Message]:
        """Reports: to the robot's dispatcher now and then, and to each grid head that has asked."""
        task, recharging = self._task, self._recharger.active
        order = task.order
        number, event_id, issuer = (
            (order.number, order.event_id, order.issuer) if order else _NO_ORDER
        )
        addressees, self._askers = self._askers, set()
        content = number, task.stage, task.arrived_at, recharging
        if self._is_due(Progress, content, self._progress_period(content, position, now), now):
            addressees.add(CENTRAL if task.stage is Stage.IDLE else issuer)
        if not addressees:
            return []
        report = Progress(
            sender=self._name,
            robot=self._name,
            sequence=0,
            position=position,
            energy=energy - self._recharger.floor,
            order_number=number,
            event_id=event_id,
            stage=task.stage,
            done_at=task.done_at,
            arrived_at=task.arrived_at,
            joules_per_metre=self.consumption.travel_cost,
            recharging=recharging,
            issuer=issuer,
            stopped=self._diagnostics.is_out_of_order,
            earlier=task.earlier_visits(now),
        )
        return [
            replace(report, sequence=self._serial.next(now), addressee=addressee)
            for addressee in sorted(addressees)
        ]

    def _progress_period(self, content: object, position: XY, now: float) -> float:
        """A distant robot with no news reports less often, as each report costs more packets."""
        if content != self._idle_since[0] or self._task.stage is not Stage.IDLE:
            self._idle_since = content, now
        if now - self._idle_since[1] < _NEWS_LASTS:
            return _PROGRESS_PERIOD
        return min(_LONGEST_PROGRESS_PERIOD, _PROGRESS_PERIOD * max(1.0, self._hops_from(position)))

    def _is_due(self, kind: type[Message], content: object, period: float, now: float) -> bool:
        """A change is sent at once, and then repeated in place of acknowledgements."""
        last_content, last_time = self._last_sent.get(kind, (None, -math.inf))
        due = content != last_content or now - last_time + TIME_SLACK >= period
        if due:
            self._last_sent[kind] = content, now
        return due
