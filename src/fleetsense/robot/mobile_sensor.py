"""The one protocol that moves a robot. `activity.ACTIVITY` says what goes first."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence

from fleetsense.building.knowledge import NEWS
from fleetsense.building.messages import BlockageReport
from fleetsense.building.zones import Zones
from fleetsense.captures.capturer import Capturer
from fleetsense.core.geometry import XY, Pose
from fleetsense.core.membership import JoinRequest, Membership
from fleetsense.core.profile import RobotProfile
from fleetsense.core.protocol import Message, Packet, Protocol, Stage, next_multiple
from fleetsense.core.state import Activity, FleetStop, RobotState, StopAck
from fleetsense.deploy.messages import Post
from fleetsense.dispatch.messages import CENTRAL, Order, Progress
from fleetsense.robot.activity import STANDING, Arbiter, Demand
from fleetsense.robot.docking.messages import DockCommand, DockNews, Manoeuvring
from fleetsense.robot.docking.pilot import DockPilot
from fleetsense.robot.energy.battery import BatteryMonitor
from fleetsense.robot.energy.recharge import Recharger
from fleetsense.robot.event_task import EventTask
from fleetsense.robot.intent_audience import IntentAudience
from fleetsense.robot.journeys import Journeys
from fleetsense.robot.messages import (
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
    Velocity,
)
from fleetsense.robot.model import RobotSettings
from fleetsense.robot.navigation.blockage_spotter import BlockageSpotter
from fleetsense.robot.navigation.nav2_pilot import Braked, Nav2Answer, Nav2Pilot, Nav2Presence
from fleetsense.robot.pose.estimator import PoseEstimator
from fleetsense.robot.pose.relocalisation import LastPose
from fleetsense.robot.reporter import Reporter
from fleetsense.robot.safety.base_guards import BaseGuards, EStop, Hazards
from fleetsense.robot.safety.diagnostics import Diagnostics
from fleetsense.robot.safety.scan_filter import ScanFilter
from fleetsense.robot.safety.watchdog import InputWatchdog
from fleetsense.robot.standing_down import StandingDown
from fleetsense.roster.duty import Duty

CONTROL_PERIOD = 0.1


class MobileSensor(Protocol):
    """Ten times a second, it chooses an activity, steers for it, and reports."""

    listens: tuple[type[Message], ...] = (
        *(Odometry, Fix, GivenPose),
        *(Location, Scan, Charge, TopicProblems, Nav2Answer, Nav2Presence, Braked),
        *(Intent, Order, Post, DockClaim, FleetStop, Membership),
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
        JoinRequest,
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
        duty: Duty | None = None,
        own_docks: Collection[int] | None = None,
        fleet: Mapping[str, RobotProfile] | None = None,
    ) -> None:
        """`hops_from` estimates how often a report from a place is passed on.

        By default every dock charges it, and the other robots are of its own size.
        """
        roadmap = zones.roadmap
        self._battery = BatteryMonitor(settings)
        self.consumption = self._battery.consumption
        self.stop_reason = ""
        """Why the robot may not move, if it may not."""
        self.scans = ScanFilter(roadmap.space, settings)
        self.estimator, self._pose_jumps = estimator, 0
        self._name, self._settings, self._pilot = name, settings, pilot
        self._task = EventTask(settings.body.reach, capturer)
        if capturer is not None:
            self.listens += capturer.listens
            self.sends += capturer.sends
        self._docker, self._guards = docker, BaseGuards(settings.body.radius)
        if docker is not None:
            self.listens += DockNews, EStop, Hazards
            self.sends += DockCommand, Manoeuvring
        self._recharger = Recharger(name, docks, roadmap, settings, self.consumption, own_docks)
        self._diagnostics = Diagnostics(settings)
        self._watchdog = InputWatchdog(roadmap.space.free.bounds)
        self._arbiter = Arbiter()
        self._audience = IntentAudience()
        self._journeys = journeys = Journeys(
            name,
            zones,
            settings.body,
            task=self._task,
            recharger=self._recharger,
            scans=self.scans,
            estimator=estimator,
            pilot=pilot,
            docker=docker,
        )
        self._surroundings, self._navigator = journeys.surroundings, journeys.navigator
        self._surroundings.bodies.know(fleet or {})
        self._spotter = BlockageSpotter(name, journeys.building, self._surroundings, settings.body)
        self._reporter = Reporter(
            name,
            journeys=journeys,
            task=self._task,
            recharger=self._recharger,
            diagnostics=self._diagnostics,
            consumption=self.consumption,
            hops_from=hops_from,
        )
        self._duty = duty or Duty(name, settings.profile())
        self._standing_down = StandingDown(self._duty, journeys, self._recharger, docks)
        self._is_held = False
        self._pose: Pose | None = None

    @property
    def pose_time(self) -> float:
        """The stamp of the latest pose."""
        return self._watchdog.pose_time

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Intent):
            self._surroundings.hear(message, now)
            self._audience.hear(message, now)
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
        elif isinstance(message, Fix | GivenPose):
            self.estimator.hear(message, now)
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
            self._journeys.building.hear(message, now)
        elif isinstance(message, Post):
            self._journeys.take_post(message)
        elif isinstance(message, Membership):
            self._standing_down.hear(message, self._pose.xy if self._pose else None, now)
        elif isinstance(message, TopicProblems):
            self._diagnostics.topic_problems = message.problems
        elif isinstance(message, Nav2Answer | Nav2Presence | Braked) and self._pilot is not None:
            self._pilot.hear(message, now)
        elif self._task.capturer is not None:
            self._task.capturer.receive(message, now)
        return []

    def wake(self, now: float) -> list[Message]:
        self.next_wake = next_multiple(now, CONTROL_PERIOD)
        sent = [*self._check_pose(now), *self._act(now)]
        return [*sent, *self._reporter.confirm_stop(now)] if self._is_held else sent

    def leap(self, seconds: float) -> None:
        manoeuvre = self._docker.manoeuvre if self._docker else None
        timed = self._task, self._battery, self._recharger, self._diagnostics, self._watchdog
        for part in (*timed, self._navigator, self._pilot, manoeuvre):
            if part is not None:
                part.leap(seconds)

    def audience(self, packet: Packet, now: float) -> list[str] | None:
        return self._audience.of(packet, now) if isinstance(packet, Intent) else None

    def _check_pose(self, now: float) -> list[LastPose]:
        event = self._task.goal()
        to_keep = self.estimator.update(event.position if event else None, now)
        if self.estimator.jumps != self._pose_jumps:
            self._pose_jumps = self.estimator.jumps
            self._journeys.start_again()
            self._task.forget_the_stay()
        return to_keep

    def _act(self, now: float) -> list[Message]:
        if self._docker is not None:
            self._docker.update(self._pose, now)
            self._diagnostics.dock_failure = self._docker.manoeuvre.failure
        self.stop_reason = self._reason_to_stop(now)
        self.stop_reason = self._standing_down.stop_reason(now) or self.stop_reason
        self._diagnostics.off_duty = self._duty.stop_reason
        energy = self._battery.energy(now)
        if self._pose is None or energy is None:
            if self._docker is None:
                return [STOP]
            may_move = not (self._is_held or self.stop_reason)
            return self._docker.without_a_pose(energy or 0.0, may_move, now)
        position = self._pose.xy
        activity = self._choose_activity(position, energy, now)
        if activity in STANDING:
            self._navigator.halt(now)
            if activity is Activity.HELD:
                self._diagnostics.reset_stuck_timer(now)
            commands = self._journeys.stand(now)
        else:
            commands = self._journeys.drive(activity, self._pose, now)
            activity = self._activity_after_driving(activity)
        commands += self._spotter.update(None if self.stop_reason else position, now)
        commands += self._task.capture(activity is Activity.EVENT, position, now)
        # Nav2 drives when there is no command of ours, at about top speed.
        speeds = [command.linear for command in commands if isinstance(command, Velocity)]
        self._battery.drive(speeds[0] if speeds else math.inf, now)
        commands += self._duty.requests(self._pose.xy, now)
        is_fit = not self.stop_reason
        return [*commands, *self._reporter.report(self._pose, energy, activity, is_fit, now)]

    def _choose_activity(self, position: XY, energy: float, now: float) -> Activity:
        if self._journeys.is_barred_from_its_dock:
            self._journeys.is_barred_from_its_dock = False
            self._recharger.reconsider(position, energy, now)
        order = self._task.order if self._task.stage is Stage.UNDERWAY else None
        stay = order.stay if order and not self._task.arrived_at else 0.0
        if not self._duty.is_off:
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
            self._reporter.answer(order.issuer)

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
