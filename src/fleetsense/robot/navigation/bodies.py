"""How large the other robots are, and how far to keep from each."""

from collections.abc import Mapping

from fleetsense.core.profile import RobotProfile
from fleetsense.robot.model import ROBOT_MARGIN, Model

_LEAST_GAP = 0.05
_Size = tuple[float, float, float]
"""The radius, the spacing and the closest distance."""


class Bodies:
    """Of two robots, both keep the wider of their gaps, so they agree on what is in the way."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.know({})

    def know(self, profiles: Mapping[str, RobotProfile]) -> None:
        self._profiles = profiles
        self._sizes: dict[tuple[float, float] | None, _Size] = {}
        """By radius and clearance, so that it does not grow with the names that are heard."""

    def radius(self, robot: str) -> float:
        return self._size_of(robot)[0]

    def spacing(self, robot: str) -> float:
        """The distance between its own centre and that robot's at which paths are planned."""
        return self._size_of(robot)[1]

    def closest(self, robot: str) -> float:
        """The distance between their centres at which it stops."""
        return self._size_of(robot)[2]

    def _size_of(self, robot: str) -> _Size:
        profile = self._profiles.get(robot)
        key = None if profile is None else (profile.radius, profile.robot_clearance)
        if key not in self._sizes:
            self._sizes[key] = self._measure(robot)
        return self._sizes[key]

    def _measure(self, robot: str) -> _Size:
        """A robot that it has not been told of is taken to be as wide as any."""
        own, known = self._model, self._profiles
        if robot in known:
            radius, margins = known[robot].radius, [known[robot].robot_clearance]
        else:
            radius = max([own.radius, *(profile.radius for profile in known.values())])
            margins = [profile.robot_clearance for profile in known.values()]
        touching, margin = own.radius + radius, max([own.robot_margin, *margins])
        return radius, touching + margin, touching + _LEAST_GAP + (margin - ROBOT_MARGIN)
