"""How large the other robots are, and how far to keep from each."""

from collections.abc import Mapping
from functools import cached_property

from fleetsense.core.profile import RobotProfile
from fleetsense.robot.model import ROBOT_MARGIN, Model

_LEAST_GAP = 0.05


class Bodies:
    """Of two robots, both keep the wider of their gaps, so they agree on what is in the way."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._profiles: Mapping[str, RobotProfile] = {}

    def know(self, profiles: Mapping[str, RobotProfile]) -> None:
        """A robot that it has not been told of is taken to be as wide as any."""
        self._profiles = profiles
        self.__dict__.pop("_widest", None)

    @cached_property
    def _widest(self) -> tuple[float, float]:
        radii = (profile.radius for profile in self._profiles.values())
        margins = (profile.robot_clearance for profile in self._profiles.values())
        return max([self._model.radius, *radii]), max([self._model.robot_margin, *margins])

    def _size(self, robot: str) -> tuple[float, float]:
        if (profile := self._profiles.get(robot)) is None:
            return self._widest
        return profile.radius, max(self._model.robot_margin, profile.robot_clearance)

    @property
    def widest_radius(self) -> float:
        return self._widest[0]

    def radius(self, robot: str) -> float:
        return self._size(robot)[0]

    def spacing(self, robot: str) -> float:
        """The distance between its own centre and that robot's at which paths are planned."""
        radius, margin = self._size(robot)
        return self._model.radius + radius + margin

    def closest(self, robot: str) -> float:
        """The distance between their centres at which it stops."""
        radius, margin = self._size(robot)
        return self._model.radius + radius + _LEAST_GAP + (margin - ROBOT_MARGIN)
