"""A checked scenario, and the protocols that it asks for."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fleetsense.allocate.algorithms import AllocateSettings
from fleetsense.core.geometry import XY, Pose
from fleetsense.core.loader import Loader
from fleetsense.core.protocol import Protocol, Relayed, random_stream
from fleetsense.core.radio import RadioSettings
from fleetsense.deploy import DeploySettings
from fleetsense.deploy.algorithms import make_deployer
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.sensing import Ellipse, Importance
from fleetsense.deploy.settings import NO_DEPLOYMENT
from fleetsense.dispatch import Dispatcher, DispatchSettings
from fleetsense.dispatch.algorithms import GRIDSD
from fleetsense.dispatch.gridsd.cell_agent import CellAgent
from fleetsense.dispatch.gridsd.cell_dispatcher import CellDispatcher
from fleetsense.dispatch.gridsd.gateway import Gateway
from fleetsense.dispatch.gridsd.grid import Grid
from fleetsense.dispatch.gridsd.head import Head
from fleetsense.dispatch.gridsd.router import GridLayout
from fleetsense.dispatch.messages import Stimulus
from fleetsense.dispatch.server.dispatch_server import DispatchServer
from fleetsense.dispatch.server.event_tracker import EventTracker, IntakeRules
from fleetsense.dispatch.server.roster import RobotSpecs
from fleetsense.field import Field, Roadmap
from fleetsense.missions.messages import SensorPlan
from fleetsense.missions.planner import MissionPlanner, SensorContext
from fleetsense.missions.settings import SensorSettings
from fleetsense.monitor import Monitor, MonitorSettings, Sink
from fleetsense.robot.mobile_sensor import MobileSensor
from fleetsense.robot.model import RECHARGED, RobotSettings
from fleetsense.robot.navigation.nav2_pilot import Nav2Pilot
from fleetsense.scenario.missions import MissionChange
from fleetsense.scenario.starts import fleet_roadmap
from fleetsense.schedule.algorithms import ScheduleSettings
from fleetsense.sensor.static_sensor import StaticSensor


@dataclass(frozen=True)
class Event:
    id: str
    time: float
    position: XY
    stay: float = 0.0
    priority: int = 0
    deadline: float = 0.0
    by_operator: bool = False
    """Whether it goes straight to the dispatcher, even where there are static sensors."""

    @property
    def stimulus(self) -> Stimulus:
        return Stimulus(self.id, self.position, self.stay, self.priority, self.deadline)

    def time_left(self, now: float) -> float:
        """The deadline for a dispatcher that hears of the event only now."""
        return self.deadline and max(1e-3, self.deadline - max(0.0, now - self.time))


@dataclass(frozen=True)
class Fault:
    at: float
    kill: str
    back_at: float = 0.0
    """When it is started again; 0 for never."""


@dataclass(frozen=True)
class Scenario:
    path: Path
    inputs: tuple[Path, ...]
    """Every file that was read."""
    field: Field
    roadmap: Roadmap
    """The part of the field that the robots can reach."""
    starts: dict[str, Pose]
    base: XY
    robots: RobotSettings
    radio: RadioSettings
    deploy: DeploySettings
    dispatch: DispatchSettings
    monitor: MonitorSettings
    events: tuple[Event, ...]
    """In order of time."""
    faults: tuple[Fault, ...]
    duration: float
    seed: int
    warnings: tuple[str, ...]
    docks: tuple[XY, ...]
    sensors: SensorSettings
    sensor_places: dict[str, XY]
    importance: Importance | None
    schedule: ScheduleSettings
    allocate: AllocateSettings
    missions: tuple[MissionChange, ...]
    exceptions: Mapping[str, Mapping[str, Any]] = dataclasses.field(default_factory=dict)
    """By robot, the settings in which it departs from `robots`."""
    loader: Loader = dataclasses.field(default_factory=Loader)
    """Imports the user's own algorithms, when a host that runs one is built."""

    @property
    def places(self) -> dict[str, XY]:
        """Where each robot and static sensor is at the start."""
        return {name: pose.xy for name, pose in self.starts.items()} | self.sensor_places

    @property
    def detects(self) -> bool:
        """Whether the scenario's events reach the dispatcher through the static sensors."""
        return bool(self.sensor_places and self.sensors.range)

    @cached_property
    def robot_sensor(self) -> Ellipse:
        return self.deploy.sensor(self.roadmap.space.shape.area, len(self.starts))

    @property
    def has_grid(self) -> bool:
        return self.dispatch.algorithm == GRIDSD

    def chances_of_detecting(self, position: XY) -> dict[str, float]:
        names, places = list(self.sensor_places), np.array(list(self.sensor_places.values()))
        chances = self.sensors.detector.chances(self.roadmap.space, places, np.array([position]))
        return {names[index]: float(chances[index, 0]) for index in chances.nonzero()[0]}

    def sensors_that_detect(self, event: Event) -> list[str]:
        """If they are awake."""
        rng = random_stream(self.seed, "detection", event.id)
        return [n for n, p in self.chances_of_detecting(event.position).items() if rng.random() < p]

    @property
    def deploys(self) -> bool:
        return self.deploy.algorithm != NO_DEPLOYMENT

    def with_settings(self, section: str, settings: Any) -> "Scenario":
        changed = replace(self, **{section: settings})
        if changed.robots.body == self.robots.body:
            return changed
        return replace(changed, roadmap=fleet_roadmap(self.field, changed.robots.body, self.starts))

    def settings_of(self, robot: str) -> RobotSettings:
        return replace(self.robots, **self.exceptions.get(robot, {}))

    def make_mobile_sensor(self, name: str, pilot: Nav2Pilot | None = None) -> MobileSensor:
        return MobileSensor(name, self.roadmap, self.robots, self.docks, pilot, self._hops_from)

    def make_deployment(self, name: str) -> Protocol:
        return make_deployer(name, self._deploy_brief, self.seed, self.loader)

    def make_monitor(self, name: str) -> Monitor:
        # Grid heads carry dispatch's packets themselves.
        carried = (SensorPlan,) if self.has_grid else (Relayed,)
        relays = carried if math.isfinite(self.radio.range) else ()
        rng = random_stream(self.seed, "monitor", name)
        settings = self.monitor.for_radio(self.radio)
        return Monitor(name, settings, rng, relays, radio_range=self.radio.range)

    def make_sink(self, publishes_health: bool = False) -> Sink:
        return Sink(self.places, self.base, self.monitor, self.radio.range, publishes_health)

    def make_static_sensor(self, name: str) -> StaticSensor:
        return StaticSensor(name, self._sensor_setup)

    def make_mission_planner(self) -> MissionPlanner:
        return MissionPlanner(self._sensor_setup, self.loader)

    def make_desk(self) -> EventTracker:
        """The base's dispatcher."""
        rules = replace(self._rules, expected={event.id: event.position for event in self.events})
        if self.has_grid:
            return Gateway(rules, self._layout)
        dispatcher = self.dispatch.dispatcher(
            self.roadmap, self.robots.travel_cost, self.seed, self.docks, self.deploys, self.loader
        )
        starts = {name: pose.xy for name, pose in self.starts.items()}
        return DispatchServer(dispatcher, starts, self.dispatch.period, rules, self._abilities)

    def make_head(self, name: str) -> Head:
        layout, rng = self._layout, random_stream(self.seed, "dispatch", name)
        local, cost = self.dispatch.centralsd(rng), self.robots.travel_cost
        dispatcher = Dispatcher(local, self.roadmap, cost, self.docks, robots_return=True)

        def make_agent(cell: int, now: float) -> CellAgent:
            server = CellDispatcher(
                cell, dispatcher, self._rules, self._abilities, self.monitor.fail_after
            )
            return CellAgent(layout.grid, server, self.dispatch.beta, now)

        return Head(name, self.sensor_places[name], layout, make_agent, rng)

    def _hops_from(self, place: XY) -> float:
        return 1.0 if self.has_grid else math.dist(place, self.base) / self.radio.range

    @cached_property
    def _deploy_brief(self) -> DeployContext:
        ranks = {name: rank for rank, name in enumerate(self.starts)}
        ground = self.roadmap, self.radio.range
        return DeployContext(
            self.deploy, *ground, ranks, self.robot_sensor, self.importance, self.base
        )

    @property
    def _sensor_setup(self) -> SensorContext:
        settings = self.sensors, self.schedule, self.allocate
        return SensorContext(self.roadmap.space, self.sensor_places, *settings, self.seed)

    @property
    def _rules(self) -> IntakeRules:
        return IntakeRules(self.roadmap, self.dispatch.merge_radius, self.dispatch.merge_window)

    @property
    def _layout(self) -> GridLayout:
        grid = Grid.for_fleet(self.field.bounds, self.dispatch.alpha, self.radio.range)
        return GridLayout(grid, self.base, self.radio.range)

    @property
    def _abilities(self) -> RobotSpecs:
        robots = self.robots
        recharged = RECHARGED * robots.full_energy - robots.dock_reserve
        return RobotSpecs(robots.body.max_speed, robots.idle_watts, recharged)
