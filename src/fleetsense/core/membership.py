"""Which robots belong to the fleet now, as the base tells every host."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property

from fleetsense.core.geometry import XY
from fleetsense.core.profile import RobotProfile
from fleetsense.core.protocol import Latched, Routed

STRANGER = "not on the roster"
"""How the trouble of a robot begins that has not been admitted."""


class MemberState(str, Enum):
    """Whether a robot works for the fleet."""

    STRANGER = "stranger"
    ACTIVE = "active"
    OUT_OF_SERVICE = "out of service"
    RETIRED = "retired"


OFF_DUTY = {
    MemberState.STRANGER: STRANGER,
    MemberState.OUT_OF_SERVICE: MemberState.OUT_OF_SERVICE.value,
    MemberState.RETIRED: MemberState.RETIRED.value,
}
"""The trouble that a robot reports in each state in which it stands still."""


@dataclass(frozen=True)
class Member:
    """One robot that the base knows of."""

    name: str
    state: MemberState
    place: XY
    """Where it started, or where it asked to join."""
    profile: RobotProfile
    listed: bool = False
    """Whether the base's scenario lists it."""
    reason: str = ""
    """Why a stranger is not admitted."""


@dataclass(frozen=True)
class Membership(Latched):
    """The whole roster, in order of rank: the scenario's robots, then those that came later."""

    members: tuple[Member, ...]

    def __post_init__(self) -> None:
        # The scenario's robots stay on it for good, so an empty one is not the base's.
        if not self.members:
            raise ValueError("a roster lists at least one robot")

    @cached_property
    def by_name(self) -> dict[str, Member]:
        return {member.name: member for member in self.members}

    @cached_property
    def active(self) -> dict[str, Member]:
        return {m.name: m for m in self.members if m.state is MemberState.ACTIVE}

    @cached_property
    def ranks(self) -> dict[str, int]:
        """Of the active robots, from 0 and without gaps."""
        return {name: rank for rank, name in enumerate(self.active)}

    @cached_property
    def places(self) -> dict[str, XY]:
        """Of the active robots."""
        return {name: member.place for name, member in self.active.items()}

    @cached_property
    def present(self) -> dict[str, Member]:
        """Those that may be on the floor: all but the retired."""
        return {m.name: m for m in self.members if m.state is not MemberState.RETIRED}

    @cached_property
    def admitted(self) -> dict[str, Member]:
        """Those whose readings and captures count, also ones that they took before they left."""
        return {m.name: m for m in self.members if m.state is not MemberState.STRANGER}

    @cached_property
    def profiles(self) -> dict[str, RobotProfile]:
        """Of every robot that the base knows, since any of them may stand in the way."""
        return {member.name: member.profile for member in self.members}

    def get(self, name: str) -> Member | None:
        return self.by_name.get(name)


@dataclass(frozen=True)
class JoinRequest(Routed):
    """A robot that is not on the roster tells the base where and what it is."""

    position: XY
    profile: RobotProfile
