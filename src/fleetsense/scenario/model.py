"""A checked scenario, and the protocols that it asks for."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fleetsense.core.geometry import XY, Pose
from fleetsense.core.protocol import Protocol, random_stream
from fleetsense.core.radio import RadioSettings
from fleetsense.deploy import DeploySettings
from fleetsense.deploy.algorithms import NO_DEPLOYMENT
from fleetsense.dispatch import DispatchSettings
from fleetsense.dispatch.desk import Desk
from fleetsense.field import Field, Roadmap
from fleetsense.monitor import Monitor, MonitorSettings, Sink
from fleetsense.robot.mobile_sensor import MobileSensor
from fleetsense.robot.model import RobotSettings
from fleetsense.scenario.starts import fleet_roadmap


@dataclass(frozen=True)
class Event:
    id: str
    time: float
    position: XY
    stay: float = 0.0


@dataclass(frozen=True)
class Fault:
    at: float
    kill: str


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

    @property
    def deploys(self) -> bool:
        return self.deploy.algorithm != NO_DEPLOYMENT

    def with_settings(self, section: str, settings: Any) -> "Scenario":
        changed = replace(self, **{section: settings})
        if changed.robots.body == self.robots.body:
            return changed
        return replace(changed, roadmap=fleet_roadmap(self.field, changed.robots.body, self.starts))

    def make_mobile_sensor(self, name: str) -> MobileSensor:
        return MobileSensor(name, self.roadmap, self.robots)

    def make_deployment(self, name: str) -> Protocol:
        rng = random_stream(self.seed, "deploy", name)
        return self.deploy.protocol(name, self.roadmap.space, self.radio.range, rng)

    def make_monitor(self, name: str) -> Monitor:
        return Monitor(name, self.monitor, relays=math.isfinite(self.radio.range))

    def make_sink(self) -> Sink:
        return Sink(self.starts, self.base, self.monitor)

    def make_desk(self) -> Desk:
        dispatcher = self.dispatch.dispatcher(self.roadmap, self.robots.travel_cost, self.seed)
        starts = {name: pose.xy for name, pose in self.starts.items()}
        expected = {event.id: event.position for event in self.events}
        return Desk(dispatcher, starts, self.dispatch.period, expected)
