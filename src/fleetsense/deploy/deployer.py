"""What every deployment algorithm is given, and what it offers."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.core.profile import RobotProfile
from fleetsense.core.protocol import Protocol
from fleetsense.deploy.patrol.checkpoints import PatrolSettings
from fleetsense.deploy.sensing import Ellipse, Importance
from fleetsense.deploy.settings import DeploySettings
from fleetsense.field import Field, Roadmap


@dataclass(frozen=True, eq=False)
class DeployContext:
    """What every robot is told before it starts."""

    settings: DeploySettings
    roadmap: Roadmap
    """The robot's own. Scout and patrol, which plan for all, get that of the narrowest robot."""
    radio_range: float
    ranks: Mapping[str, int]
    """The robots on duty, each with its place among them. It and `starts` follow the roster."""
    sensor: Ellipse
    importance: Importance | None = None
    base: XY | None = None
    thinking_takes_time: bool = True
    """Whether a long computation must be done in slices, between a robot's other work."""
    starts: Mapping[str, XY] = dataclasses.field(default_factory=dict)
    speed: float = 1.0
    """The top speed of the slowest robot."""
    patrol: PatrolSettings = dataclasses.field(default_factory=PatrolSettings)
    field: Field | None = None
    measures: bool = False
    """Whether the fleet takes readings. If not, a survey counts the time spent in each place."""
    half_life: float = math.inf
    """Seconds in which a reading loses half its weight in the map."""
    learns: bool = False
    """Whether the base tells where events come, in `DemandBeacon`s."""
    has_static_relays: bool = False
    """Whether static sensors pass on the base's orders."""
    profiles: Mapping[str, RobotProfile] = dataclasses.field(default_factory=dict)
    roadmap_for: Callable[[RobotProfile], Roadmap] | None = None

    def roadmap_of(self, robot: str) -> Roadmap:
        """The ways that are wide enough for this robot."""
        profile = self.profiles.get(robot)
        return self.roadmap_for(profile) if profile and self.roadmap_for else self.roadmap

    @property
    def range_on_the_floor(self) -> float:
        """The radio range; infinite if it reaches from any place to any other."""
        return self.radio_range if self.radio_range < self.roadmap.space.extent else math.inf


class Deployer(Protocol):
    """One robot's side of a deployment. It hears `RobotState`, and answers with `Post`."""

    settled = False
    """Whether the latest round found no reason for this robot to move."""
    heading = 0.0
    """Where the robot's sensor is to face."""

    def follow_roster(self, now: float) -> bool:
        """Called when the context's robots have changed. With False, a new deployer is made."""
        return False
