"""The ground that each size of robot has in a scenario's field."""

from collections.abc import Sequence

from fleetsense.building.zones import SpeedRule, Zones
from fleetsense.core.geometry import Pose
from fleetsense.core.profile import RobotProfile
from fleetsense.field import Field, Roadmap
from fleetsense.scenario.starts import fleet_roadmap


class Grounds:
    """Roadmaps and zones, made when first asked for, and shared by the robots that are alike."""

    def __init__(
        self, field: Field, starts: dict[str, Pose], known: Roadmap, rules: Sequence[SpeedRule]
    ) -> None:
        self._field, self._starts, self._rules = field, starts, rules
        self._roadmaps = {(known.space.radius, known.reach): known}
        self._zones: dict[tuple[Roadmap, float], Zones] = {}

    def roadmap(self, profile: RobotProfile) -> Roadmap:
        size = profile.clearance, profile.reach
        if size not in self._roadmaps:
            self._roadmaps[size] = fleet_roadmap(self._field, profile, self._starts)
        return self._roadmaps[size]

    def zones(self, profile: RobotProfile) -> Zones:
        kind = self.roadmap(profile), profile.speed
        if kind not in self._zones:
            self._zones[kind] = Zones(self._field, kind[0], self._rules, profile.speed)
        return self._zones[kind]
