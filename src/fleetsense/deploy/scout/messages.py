"""What scout sends."""

from dataclasses import dataclass
from functools import cached_property

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import Addressed, Packet


@dataclass(frozen=True)
class Assignment:
    """One robot's post in a plan."""

    robot: str
    position: XY
    heading: float


@dataclass(frozen=True)
class FleetPlan:
    """The posts of a group of robots."""

    number: int = 0
    final: bool = False
    """If not, it only sends scouts to look for robots that have not been heard."""
    posts: tuple[Assignment, ...] = ()

    @cached_property
    def by_robot(self) -> dict[str, Assignment]:
        return {post.robot: post for post in self.posts}


@dataclass(frozen=True)
class ScoutWave(Packet):
    """The leader's flood, once a round, which carries its plan."""

    leader: str
    sequence: int
    hops: int
    plan: FleetPlan


@dataclass(frozen=True)
class Standing:
    """One robot's position and progress, as reported to its leader."""

    robot: str
    sequence: int
    position: XY
    plan_number: int
    deployed: bool
    at_rest: bool
    on_errand: bool
    away: bool


@dataclass(frozen=True)
class ScoutReport(Addressed):
    """The reports of a robot and of those behind it, on one hop to the leader."""

    robots: tuple[Standing, ...]
