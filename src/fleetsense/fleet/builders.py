"""Builds each protocol from a scenario and the name of its host."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from fleetsense.building.knowledge import Building
from fleetsense.captures.capturer import Capturer
from fleetsense.captures.collector import Collector
from fleetsense.captures.store import CaptureStore
from fleetsense.captures.wishes import Wishes
from fleetsense.core.geometry import XY
from fleetsense.core.membership import Member, Membership, MemberState
from fleetsense.core.names import namespace_of
from fleetsense.core.profile import RobotProfile
from fleetsense.core.protocol import BASE, Protocol, Relayed, Routed, random_stream
from fleetsense.deploy.algorithms import make_deployer
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.enrolled import Enrolled
from fleetsense.deploy.patrol.checkpoints import Checkpoints
from fleetsense.deploy.patrol.visits import PatrolLog
from fleetsense.deploy.survey.coverage import Coverage
from fleetsense.deploy.survey.guide import SurveyGuide
from fleetsense.dispatch import Dispatcher
from fleetsense.dispatch.gridsd.cell_agent import CellAgent
from fleetsense.dispatch.gridsd.cell_dispatcher import CellDispatcher
from fleetsense.dispatch.gridsd.gateway import Gateway
from fleetsense.dispatch.gridsd.grid import Grid
from fleetsense.dispatch.gridsd.head import Head
from fleetsense.dispatch.gridsd.router import GridLayout
from fleetsense.dispatch.server.abilities import Abilities, Ground
from fleetsense.dispatch.server.dispatch_server import DispatchServer
from fleetsense.dispatch.server.event_tracker import EventTracker, IntakeRules
from fleetsense.dispatch.server.roster import RobotSpecs
from fleetsense.missions.messages import SensorPlan
from fleetsense.missions.planner import MissionPlanner, SensorContext
from fleetsense.monitor import Monitor, Sink
from fleetsense.robot.docking.pilot import DockPilot
from fleetsense.robot.measuring_robot import MeasuringRobot
from fleetsense.robot.mobile_sensor import MobileSensor
from fleetsense.robot.model import RECHARGED
from fleetsense.robot.navigation.nav2_pilot import Nav2Pilot
from fleetsense.robot.pose.estimator import PoseEstimator
from fleetsense.roster.duty import Duty
from fleetsense.roster.registrar import Registrar
from fleetsense.scenario import Scenario
from fleetsense.scenario.starts import RESERVED_NAMES
from fleetsense.sensor.measuring_sensor import MeasuringSensor
from fleetsense.sensor.static_sensor import StaticSensor

_USUAL_HALF_LIFE = 600.0
_OFF_THE_FLOOR = 0.5
"""Metres from where the fleet can drive, beyond which a robot is not taken in."""


def mobile_sensor(
    scenario: Scenario,
    name: str,
    pilot: Nav2Pilot | None = None,
    can_capture: bool = False,
    awaits_a_fix: bool = False,
    can_dock: bool = False,
) -> MobileSensor:
    """The pilot comes from a driver that has Nav2; one that has ROS can capture.

    `awaits_a_fix` comes from a driver that has a localiser, and `can_dock` from one that has a
    docking server.
    """

    def hops_from(place: XY) -> float:
        return 1.0 if scenario.has_grid else math.dist(place, scenario.base) / scenario.radio.range

    capturer = Capturer(name, _wishes(scenario), can_capture) if scenario.collects else None
    settings, profile = scenario.settings_of(name), scenario.profile_of(name)
    zones = scenario.zones_for(profile)
    estimator = PoseEstimator(
        scenario.field, settings, scenario.unlisted.get(name, scenario.starts[name]), awaits_a_fix
    )
    docker = DockPilot(scenario.dock_poses, zones.roadmap.space, settings) if can_dock else None
    kind = MeasuringRobot if scenario.quantities_of(name) else MobileSensor
    return kind(
        name,
        zones,
        settings,
        estimator,
        scenario.docks,
        pilot,
        hops_from,
        capturer=capturer,
        docker=docker,
        own_docks=scenario.docks_for(profile),
        fleet=scenario.profiles,
        duty=Duty(name, profile, is_listed=name not in scenario.unlisted),
    )


def deployer(scenario: Scenario, name: str) -> Protocol:
    make = partial(make_deployer, name, seed=scenario.seed, loader=scenario.loader)
    return Enrolled(name, _deploy_context(scenario), make, is_listed=name not in scenario.unlisted)


def plain_deployer(scenario: Scenario, name: str) -> Protocol:
    """The algorithm alone, for the listed robots."""
    return make_deployer(name, _deploy_context(scenario), scenario.seed, scenario.loader)


def _deploy_context(scenario: Scenario) -> DeployContext:
    return DeployContext(
        settings=scenario.deploy,
        roadmap=scenario.roadmap,
        radio_range=scenario.radio.range,
        ranks=scenario.ranks,
        sensor=scenario.robot_sensor,
        importance=scenario.importance,
        learns=scenario.learns,
        has_static_relays=bool(scenario.sensor_places),
        base=scenario.base,
        starts={robot: pose.xy for robot, pose in scenario.starts.items()},
        speed=min(profile.speed for profile in scenario.profiles.values()),
        profiles=scenario.profiles,
        roadmap_for=scenario.roadmap_for,
        patrol=scenario.patrol,
        field=scenario.field,
        measures=bool(scenario.measurements),
        half_life=_shortest_half_life(scenario),
    )


def patrol_log(scenario: Scenario, name: str = BASE) -> PatrolLog:
    return PatrolLog(
        Checkpoints(scenario.roadmap, scenario.patrol),
        scenario.starts,
        scenario.deploy.period,
        passes_on=scenario.radio.range < scenario.roadmap.space.extent,
    )


def survey_guide(scenario: Scenario, name: str = BASE) -> SurveyGuide:
    return SurveyGuide(
        Coverage(scenario.field, _shortest_half_life(scenario)),
        scenario.starts,
        scenario.deploy.period,
        passes_on=scenario.radio.range < scenario.roadmap.space.extent,
    )


def monitor(scenario: Scenario, name: str) -> Monitor:
    # Under GridSD the heads carry dispatch's packets, so monitors relay only the others.
    carried = (SensorPlan, Routed) if scenario.has_grid else (Relayed,)
    return Monitor(
        name,
        scenario.monitor.for_radio(scenario.radio),
        random_stream(scenario.seed, "monitor", name),
        relays=carried if math.isfinite(scenario.radio.range) else (),
        radio_range=scenario.radio.range,
        measures=bool(scenario.quantities_of(name)),
    )


def sink(scenario: Scenario, name: str = BASE, publishes_health: bool = True) -> Sink:
    radio, roster = scenario.radio.range, _registrar(scenario)
    return Sink(scenario.places, scenario.base, scenario.monitor, radio, publishes_health, roster)


def kept_roster(scenario: Scenario, kept: Sequence[Member]) -> Membership:
    """What the sink will send. A dispatcher that starts first must not refuse events meanwhile."""
    registrar = _registrar(scenario)
    registrar.resume(kept, lambda members: None)
    return registrar.membership


def _registrar(scenario: Scenario) -> Registrar:
    listed = (
        Member(robot, MemberState.ACTIVE, start.xy, scenario.profile_of(robot), listed=True)
        for robot, start in scenario.starts.items()
    )
    sensors = scenario.sensor_places

    def is_on_the_floor(place: XY) -> bool:
        return scenario.roadmap.space.nearest(place, within=_OFF_THE_FLOOR) is not None

    taken = {*RESERVED_NAMES, *sensors, *map(namespace_of, sensors)}
    return Registrar(listed, scenario.admission, taken, is_on_the_floor)


def static_sensor(scenario: Scenario, name: str) -> StaticSensor:
    kind = MeasuringSensor if scenario.quantities_of(name) else StaticSensor
    return kind(name, _sensor_context(scenario))


def mission_planner(scenario: Scenario, name: str = BASE) -> MissionPlanner:
    return MissionPlanner(_sensor_context(scenario), scenario.loader)


def dispatcher(scenario: Scenario, name: str = BASE) -> EventTracker:
    expected = {event.id: event.position for event in scenario.events}
    rules = replace(_intake_rules(scenario), expected=expected, recurring=scenario.recurring)
    if scenario.has_grid:
        return Gateway(rules, _grid_layout(scenario))
    planner = scenario.dispatch.dispatcher(
        scenario.roadmap,
        scenario.robots.travel_cost,
        scenario.seed,
        scenario.docks,
        robots_return=scenario.deploys,
        driving_share=scenario.robots.joules_per_metre / scenario.robots.travel_cost,
        loader=scenario.loader,
    )
    starts = {robot: pose.xy for robot, pose in scenario.starts.items()}
    return DispatchServer(planner, starts, scenario.dispatch.period, rules, _robot_specs(scenario))


def grid_head(scenario: Scenario, name: str) -> Head:
    layout, rng = _grid_layout(scenario), random_stream(scenario.seed, "dispatch", name)
    planner = Dispatcher(
        scenario.dispatch.centralsd(rng),
        scenario.roadmap,
        scenario.robots.travel_cost,
        scenario.docks,
        robots_return=True,
    )
    rules, specs = _intake_rules(scenario), _robot_specs(scenario)

    building = Building(name, rules.roadmap)

    def make_agent(cell: int, now: float) -> CellAgent:
        server = CellDispatcher(cell, planner, rules, specs, scenario.monitor.fail_after, building)
        return CellAgent(layout.grid, server, scenario.dispatch.beta, now)

    return Head(
        name, scenario.sensor_places[name], layout, make_agent, rng, building, rules.abilities
    )


def _shortest_half_life(scenario: Scenario) -> float:
    quantities = scenario.measurements.values()
    return min((quantity.half_life for quantity in quantities), default=_USUAL_HALF_LIFE)


def collector(scenario: Scenario, name: str, store: CaptureStore) -> Collector:
    return Collector(_wishes(scenario), scenario.starts, store)


def _wishes(scenario: Scenario) -> Wishes:
    written = {event.id: event.captures for event in scenario.events if event.captures}
    written |= {f"{entry.event.id}@": entry.captures for entry in scenario.recurring}
    return Wishes(scenario.captures, written, tuple(scenario.measurements.values()))


def _sensor_context(scenario: Scenario) -> SensorContext:
    return SensorContext(
        space=scenario.roadmap.space,
        places=scenario.sensor_places,
        sensors=scenario.sensors,
        schedule=scenario.schedule,
        allocate=scenario.allocate,
        seed=scenario.seed,
    )


def _intake_rules(scenario: Scenario) -> IntakeRules:
    settings = scenario.dispatch
    return IntakeRules(
        scenario.zones.roadmap,
        settings.merge_radius,
        settings.merge_window,
        patience=settings.patience,
        keep_out=scenario.field.keep_out,
        abilities=_abilities(scenario),
        keep=scenario.records.keep,
    )


def _abilities(scenario: Scenario) -> Abilities:
    def ground_for(profile: RobotProfile) -> Ground:
        return Ground(scenario.zones_for(profile).roadmap, scenario.dock_places(profile))

    written = {event.id: event.needs for event in scenario.events if event.needs}
    return Abilities(scenario.profiles, ground_for, written)


def _grid_layout(scenario: Scenario) -> GridLayout:
    grid = Grid.for_fleet(scenario.field.bounds, scenario.dispatch.alpha, scenario.radio.range)
    return GridLayout(grid, scenario.base, scenario.radio.range)


def _robot_specs(scenario: Scenario) -> RobotSpecs:
    robots = scenario.robots
    return RobotSpecs(
        speed=robots.body.max_speed,
        idle_watts=robots.idle_watts,
        recharged_energy=RECHARGED * robots.full_energy - robots.dock_reserve,
    )
