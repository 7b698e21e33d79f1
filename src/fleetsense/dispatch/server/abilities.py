"""What each robot can do: where it fits, what a way costs it, and which sensors it carries."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fleetsense.building.knowledge import Building
from fleetsense.core.geometry import XY
from fleetsense.core.membership import Membership
from fleetsense.core.profile import RobotProfile
from fleetsense.dispatch.messages import EventStatus, Refusal
from fleetsense.dispatch.planning import Dispatcher
from fleetsense.dispatch.server.roster import RobotRecord, RobotSpecs
from fleetsense.field import Roadmap


@dataclass(frozen=True)
class Ground:
    """The ways and the docks of one kind of robot."""

    roadmap: Roadmap
    docks: tuple[XY, ...]


class Abilities:
    """One host's knowledge of the fleet's robots, and of the sensors that events ask for."""

    def __init__(
        self,
        listed: Mapping[str, RobotProfile] | None = None,
        ground_for: Callable[[RobotProfile], Ground] | None = None,
        written: Mapping[str, tuple[str, ...]] | None = None,
    ) -> None:
        """`written` has the needs of the scenario's events, by id."""
        self.profiles = self._listed = listed or {}
        self.told: Mapping[str, tuple[str, ...]] = {}
        """For a grid head: the needs of pending events, from the base."""
        self._kinds = set(self.profiles.values())
        self._ground_for, self._written = ground_for, written or {}
        self._grounds: dict[RobotProfile, Ground] = {}

    def know(self, roster: Membership) -> None:
        """A robot that is out of service counts: an event can wait for it."""
        self.profiles = {
            name: self._listed.get(name, member.profile)
            for name, member in roster.admitted.items()
            if name in roster.present
        }
        self._kinds = set(self.profiles.values())
        self._grounds = {kind: own for kind, own in self._grounds.items() if kind in self._kinds}

    @property
    def are_alike(self) -> bool:
        return len(self._kinds) < 2

    def ground(self, profile: RobotProfile) -> Ground:
        if profile not in self._grounds:
            assert self._ground_for is not None
            self._grounds[profile] = self._ground_for(profile)
        return self._grounds[profile]

    def needs(self, event: EventStatus) -> tuple[str, ...]:
        return event.needs or self.told.get(event.id) or self._written.get(event.id, ())

    def carries(self, robot: str, needs: Sequence[str]) -> bool:
        return not needs or (robot in self.profiles and _has(self.profiles[robot], needs))

    def reaches(self, position: XY) -> bool:
        """Whether the map has a way there for any robot."""
        return self._reach(self._kinds, position)

    def reason_to_refuse(self, event: EventStatus) -> str:
        """For an event on the fleet's ground: why none of its robots could ever serve it."""
        needs = self.needs(event)
        able = [kind for kind in self._kinds if _has(kind, needs)]
        if not self._kinds or self._reach(able, event.position):
            return ""
        if not able:
            carried = sorted({name for kind in self._kinds for name in kind.sensors})
            others = f"the fleet has {', '.join(carried) or 'no sensor to ask for'}"
            return Refusal.NO_SENSOR.because(f"no robot carries {listing(needs)}; {others}")
        models = " or ".join(sorted({kind.model for kind in able}))
        which = f", and no other model carries {listing(needs)}" if needs else ""
        return Refusal.UNREACHABLE.because(f"the way there is too narrow for a {models}{which}")

    def _reach(self, kinds: Iterable[RobotProfile], position: XY) -> bool:
        roadmaps = {self.ground(kind).roadmap for kind in kinds}
        return any(np.isfinite(own.enter(np.array([position]))[1][0]) for own in roadmaps)


class Planners:
    """Each robot's own planner and figures, on one of the building's roadmaps."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        specs: RobotSpecs,
        abilities: Abilities,
        building: Building,
        roadmap: Roadmap,
    ) -> None:
        """`roadmap` is the building's `mapped`, `permitted` or `passable`."""
        self.abilities = abilities
        self._usual, self._specs = dispatcher.on(roadmap), specs
        self._building, self._roadmap = building, roadmap
        self._planners: dict[tuple[Roadmap, float, tuple[XY, ...]], Dispatcher] = {}

    def of(self, robot: RobotRecord) -> Dispatcher:
        """Robots that drive alike get the same one."""
        if (profile := self.abilities.profiles.get(robot.name)) is None:
            return self._usual
        ground = self.abilities.ground(profile)
        kind = self._building.like(self._roadmap, ground.roadmap), profile.travel_cost, ground.docks
        if kind not in self._planners:
            self._planners[kind] = self._usual.on(*kind)
        return self._planners[kind]

    def specs(self, robot: RobotRecord) -> RobotProfile | RobotSpecs:
        return self.abilities.profiles.get(robot.name, self._specs)

    def may_serve(self, robot: RobotRecord, event: EventStatus) -> bool:
        """Whether it carries all that the event asks for."""
        return self.abilities.carries(robot.name, self.abilities.needs(event))

    def has_a_way(self, robot: RobotRecord, event: EventStatus) -> bool:
        return bool(np.isfinite(self.of(robot).costs([robot.position], [event.position])).all())


def listing(needs: Sequence[str]) -> str:
    return " and ".join(needs)


def _has(profile: RobotProfile, needs: Sequence[str]) -> bool:
    return all(need in profile.sensors for need in needs)
