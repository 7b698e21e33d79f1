"""How large the other robots are, and how far to keep from each."""

from collections.abc import Mapping

from fleetsense.core.profile import RobotProfile
from fleetsense.robot.model import ROBOT_MARGIN, Model

_LEAST_GAP = 0.05


class Bodies:
    """Of two robots, both keep the wider of their gaps, so they agree on what is in the way."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.know({})

    def know(self, profiles: Mapping[str, RobotProfile]) -> None:
        self._profiles = profiles
        self._sizes: dict[str, tuple[float, float, float]] = {}

    def radius(self, robot: str) -> float:
        return (self._sizes[robot] if robot in self._sizes else self._measure(robot))[0]

    def spacing(self, robot: str) -> float:
        """The distance between its own centre and that robot's at which paths are planned."""
        return (self._sizes[robot] if robot in self._sizes else self._measure(robot))[1]

    def closest(self, robot: str) -> float:
        """The distance between their centres at which it stops."""
        return (self._sizes[robot] if robot in self._sizes else self._measure(robot))[2]

    def _measure(self, robot: str) -> tuple[float, float, float]:
        """A robot that it has not been told of is taken to be as wide as any."""
        own, known = self._model, self._profiles
        if robot in known:
            radius, margins = known[robot].radius, [known[robot].robot_clearance]
        else:
            radius = max([own.radius, *(profile.radius for profile in known.values())])
            margins = [profile.robot_clearance for profile in known.values()]
        touching, margin = own.radius + radius, max([own.robot_margin, *margins])
        size = radius, touching + margin, touching + _LEAST_GAP + (margin - ROBOT_MARGIN)
        self._sizes[robot] = size
        return size
