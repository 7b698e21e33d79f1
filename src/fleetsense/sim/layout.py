"""Which simulated robots are near which, so that a robot's cost does not grow with the fleet."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from fleetsense.core.geometry import Array, Pose
from fleetsense.robot.model import Model

_NEIGHBOUR_STEPS = 10


class Layout:
    """The centres and the neighbours of one set of robots. While all stand, it costs nothing."""

    def __init__(self, models: Mapping[str, Model], poses: list[Pose], step: float) -> None:
        """`step` is the seconds from one `update` to the next."""
        self.radii: Array = np.array([model.radius for model in models.values()])
        self._names = list(models)
        self._index = {name: index for index, name in enumerate(models)}
        reaches = (m.radius + m.max_speed * step * _NEIGHBOUR_STEPS for m in models.values())
        self._may_touch = 2 * max(reaches, default=0.0)
        self._may_see = self._may_touch + np.array([m.lidar_range for m in models.values()])
        self._note(poses)
        self._find_neighbours()

    def update(self, poses: list[Pose], steps: int) -> None:
        if poses != self._poses:
            self._note(poses)
        if steps % _NEIGHBOUR_STEPS == 0 and self._searched is not self.centres:
            self._find_neighbours()

    def at_hand(self, name: str) -> list[str]:
        """The others that a robot could touch."""
        own = self._index[name]
        return [self._names[index] for index in self._at_hand[own] if index != own]

    def in_view(self, name: str) -> list[int]:
        """The rows of `centres` and `radii` that a robot's lidar could reach, with its own."""
        rows: list[int] = self._in_view[self._index[name]]
        return rows

    def _note(self, poses: list[Pose]) -> None:
        self._poses = poses
        self.centres: Array = np.array([pose[:2] for pose in poses], dtype=float).reshape(-1, 2)
        """It is replaced and never changed, so that a scan can be cast later."""

    def _find_neighbours(self) -> None:
        tree, self._searched = KDTree(self.centres), self.centres
        self._at_hand = tree.query_ball_point(self.centres, self._may_touch)
        self._in_view = tree.query_ball_point(self.centres, self._may_see)
