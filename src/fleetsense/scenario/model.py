"""A checked scenario, as data. `fleet.hosts` builds the protocols that it asks for."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fleetsense.allocate.algorithms import AllocateSettings
from fleetsense.building.zones import SpeedRule, Zones
from fleetsense.captures.settings import CaptureSpec
from fleetsense.core.geometry import XY, Pose
from fleetsense.core.loader import Loader
from fleetsense.core.profile import RobotProfile
from fleetsense.core.protocol import random_stream
from fleetsense.core.radio import RadioSettings
from fleetsense.deploy import DeploySettings
from fleetsense.deploy.patrol.checkpoints import PatrolSettings
from fleetsense.deploy.sensing import Ellipse, Importance
from fleetsense.deploy.settings import NO_DEPLOYMENT, PATROL, SCOUT
from fleetsense.dispatch import DispatchSettings
from fleetsense.dispatch.algorithms import GRIDSD
from fleetsense.dispatch.messages import Stimulus
from fleetsense.dispatch.recurring import Recurrence
from fleetsense.field import Field, Roadmap
from fleetsense.measurements.settings import Quantity
from fleetsense.missions.settings import SensorSettings
from fleetsense.monitor import MonitorSettings
from fleetsense.monitor.watchdog.settings import AlarmSettings
from fleetsense.robot.model import RobotSettings
from fleetsense.roster.settings import AdmissionSettings
from fleetsense.scenario.docks import dock_poses
from fleetsense.scenario.faults import Fault as Fault
from fleetsense.scenario.grounds import Grounds
from fleetsense.scenario.missions import MissionChange
from fleetsense.scenario.records import RecordSettings
from fleetsense.scenario.roster import RosterPlan
from fleetsense.scenario.starts import fleet_roadmap
from fleetsense.scenario.world import Obstacle, WorldSettings
from fleetsense.schedule.algorithms import ScheduleSettings


@dataclass(frozen=True)
class Event:
    """An event that the scenario raises at a time."""

    id: str
    time: float
    position: XY
    stay: float = 0.0
    priority: int = 0
    deadline: float = 0.0
    by_operator: bool = False
    """Whether it goes straight to the dispatcher, even where there are static sensors."""
    captures: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    """The sensors that its robot must carry. The dispatcher looks them up by the id."""

    @property
    def stimulus(self) -> Stimulus:
        return Stimulus(self.id, self.position, self.stay, self.priority, self.deadline)

    def time_left(self, now: float) -> float:
        """The deadline for a dispatcher that hears of the event only now."""
        return self.deadline and max(1e-3, self.deadline - max(0.0, now - self.time))


@dataclass(frozen=True)
class Scenario:
    """Everything that a scenario file says, checked, and with its defaults filled in."""

    path: Path
    inputs: tuple[Path, ...]
    """Every file that was read."""
    field: Field
    roadmap: Roadmap
    """The part of the field that the robots can reach: in a mixed fleet, the narrowest."""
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
    """Infinite for an endless mission."""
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
    dock_models: Mapping[int, frozenset[str]] = dataclasses.field(default_factory=dict)
    """By index, for the docks that charge only some models."""
    seen_by: tuple[str, RobotSettings] | None = None
    """In a robot's own process, where `robots` is its own: its name, and the fleet's settings."""
    loader: Loader = dataclasses.field(default_factory=Loader)
    """Imports the user's own algorithms, when a host that runs one is built."""
    patrol: PatrolSettings = dataclasses.field(default_factory=PatrolSettings)
    recurring: tuple[Recurrence, ...] = ()
    """Events that the dispatcher raises again and again. They are not among `events`."""
    world: WorldSettings = dataclasses.field(default_factory=WorldSettings)
    obstacles: tuple[Obstacle, ...] = ()
    """The built-in world's boxes and doors, which no protocol may know of."""
    measurements: Mapping[str, Quantity] = dataclasses.field(default_factory=dict)
    captures: Mapping[str, CaptureSpec] = dataclasses.field(default_factory=dict)
    records: RecordSettings = dataclasses.field(default_factory=RecordSettings)
    alarms: AlarmSettings = dataclasses.field(default_factory=AlarmSettings)
    alarm_webhook: str = dataclasses.field(default="", repr=False)
    names_duration: bool = True
    """Unless it does, a real fleet's recording has no end."""
    endless_rate: float = 0.0
    """Random events a second in an endless mission. `endless_events` draws them, not `events`."""
    admission: AdmissionSettings = dataclasses.field(default_factory=AdmissionSettings)
    roster: RosterPlan = dataclasses.field(default_factory=RosterPlan)
    unlisted: Mapping[str, Pose | None] = dataclasses.field(default_factory=dict)
    """The robots of `starts` that `with_robot` has added, each with its start if that is known."""

    def quantities_of(self, host: str) -> list[Quantity]:
        """Those that a robot or a static sensor measures."""
        return [quantity for quantity in self.measurements.values() if host in quantity.measured_by]

    speed_rules: tuple[SpeedRule, ...] = ()
    """The slow zones. The keep-out zones are part of the field."""

    learn_importance: bool = False
    dock_headings: dict[int, float] = dataclasses.field(default_factory=dict)

    @cached_property
    def dock_poses(self) -> tuple[Pose, ...]:
        return dock_poses(self.docks, self.dock_headings, self.field)

    @cached_property
    def zones(self) -> Zones:
        """For the narrowest robot."""
        return self.zones_for(self._narrowest)

    @cached_property
    def _narrowest(self) -> RobotProfile:
        return min(self.profiles.values(), key=lambda profile: profile.clearance)

    @cached_property
    def profiles(self) -> dict[str, RobotProfile]:
        """Of the listed robots."""
        return {name: self.profile_of(name) for name in self.starts}

    @cached_property
    def _grounds(self) -> Grounds:
        return Grounds(self.field, self.starts, self.roadmap, self.speed_rules)

    def roadmap_for(self, profile: RobotProfile) -> Roadmap:
        """The part of the field that such a robot can reach."""
        return self._grounds.roadmap(profile)

    def zones_for(self, profile: RobotProfile) -> Zones:
        return self._grounds.zones(profile)

    def docks_for(self, profile: RobotProfile) -> list[int]:
        """The indices of the docks that charge such a robot, and have room for it."""
        fits = self.roadmap_for(profile).space.contains(np.reshape(self.docks, (-1, 2)))
        indices: list[int] = np.flatnonzero(fits).tolist()
        return [i for i in indices if profile.model in self.dock_models.get(i, [profile.model])]

    def can_serve(self, position: XY, needs: Collection[str]) -> bool:
        """Whether a listed robot carries these sensors, and has a way there on the map."""
        able = (own for own in set(self.profiles.values()) if set(needs) <= set(own.sensors))
        roadmaps = map(self.roadmap_for, able)
        return any(own.space.nearest(position, own.reach) is not None for own in roadmaps)

    def dock_places(self, profile: RobotProfile) -> tuple[XY, ...]:
        return tuple(self.docks[index] for index in self.docks_for(profile))

    @property
    def collects(self) -> bool:
        """Whether visits bring anything back."""
        return bool(self.captures or self.measurements)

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

    @cached_property
    def ranks(self) -> dict[str, int]:
        """Each robot's place in the roster."""
        return {name: rank for rank, name in enumerate(self.starts)}

    @property
    def has_grid(self) -> bool:
        return self.dispatch.algorithm == GRIDSD

    def chances_of_detecting(self, position: XY) -> dict[str, float]:
        names, places = list(self.sensor_places), np.array(list(self.sensor_places.values()))
        chances = self.sensors.detector.chances(self.roadmap.space, places, np.array([position]))
        return {names[index]: float(chances[index, 0]) for index in chances.nonzero()[0]}

    def sensors_that_detect(self, event: Event) -> list[str]:
        """The sensors that would detect the event, if awake."""
        rng = random_stream(self.seed, "detection", event.id)
        return [n for n, p in self.chances_of_detecting(event.position).items() if rng.random() < p]

    @property
    def deploys(self) -> bool:
        return self.deploy.algorithm != NO_DEPLOYMENT

    @property
    def learns(self) -> bool:
        """Whether the posts follow the events."""
        return self.learn_importance and self.deploy.algorithm == SCOUT

    @property
    def patrols(self) -> bool:
        return self.deploy.algorithm == PATROL

    def with_settings(self, section: str, settings: Any) -> "Scenario":
        changed = replace(self, **{section: settings})
        if changed.robots == self.robots or changed.profiles == self.profiles:
            return changed
        return replace(changed, roadmap=fleet_roadmap(self.field, changed._narrowest, self.starts))

    def for_robot(self, robot: str) -> "Scenario":
        """For that robot's own process: `robots` is its settings, and changes only them."""
        shared = self.seen_by[1] if self.seen_by else self.robots
        return replace(self, robots=self.settings_of(robot), seen_by=(robot, shared))

    def with_robot(
        self, name: str, start: Pose | None, own: Mapping[str, Any] | None = None
    ) -> "Scenario":
        """As the computer of an unlisted robot has it. Its localiser gives a missing start."""
        starts = {**self.starts, name: start or next(iter(self.starts.values()))}
        carried = (self.seen_by[1] if self.seen_by else self.robots).changed(**own or {}).sensors
        measurements = {
            key: replace(quantity, measured_by=tuple(dict.fromkeys([*quantity.measured_by, name])))
            if quantity.is_measured_by_all or key in carried
            else quantity
            for key, quantity in self.measurements.items()
        }
        return replace(
            self,
            starts=starts,
            exceptions={**self.exceptions, name: own or {}},
            unlisted={**self.unlisted, name: start},
            measurements=measurements,
        )

    @cached_property
    def everyone(self) -> "Scenario":
        """With every robot that its `roster` brings, for a simulated world and the records."""
        scenario = self
        for arrival in self.roster.arrivals:
            scenario = scenario.with_robot(arrival.robot, arrival.pose, arrival.own)
        return scenario

    def settings_of(self, robot: str) -> RobotSettings:
        viewer, shared = self.seen_by or ("", self.robots)
        if robot == viewer:
            return self.robots
        return shared.changed(**self.exceptions[robot]) if robot in self.exceptions else shared

    def profile_of(self, robot: str) -> RobotProfile:
        """One that is not listed is taken to have the settings in `robots`."""
        return self.settings_of(robot).profile(q.name for q in self.quantities_of(robot))
