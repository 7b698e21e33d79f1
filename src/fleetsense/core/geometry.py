"""Points, poses and segments in the plane."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleetsense.core.errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
XY = tuple[float, float]


class Pose(NamedTuple):
    """A position and a heading in the plane."""

    x: float
    y: float
    yaw: float

    @property
    def xy(self) -> XY:
        return self.x, self.y

    def compose(self, local: "Pose") -> "Pose":
        """A pose given in this pose's frame, in the frame outside."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * local.x - sin * local.y,
            self.y + sin * local.x + cos * local.y,
            wrap_angle(self.yaw + local.yaw),
        )

    def inverse(self) -> "Pose":
        return Pose(0.0, 0.0, -self.yaw).compose(Pose(-self.x, -self.y, 0.0))


ORIGIN = Pose(0.0, 0.0, 0.0)


def wrap_angle(angle: float) -> float:
    return math.remainder(angle, math.tau)


def to_xy(point: Array) -> XY:
    return float(point[0]), float(point[1])


def overshoot(place: XY, bounds: tuple[float, float, float, float]) -> float:
    """How far a place lies beyond the worst of the four sides; negative inside."""
    (x, y), (left, bottom, right, top) = place, bounds
    return max(left - x, x - right, bottom - y, y - top)


def as_points(points: ArrayLike, name: str = "points") -> Array:
    """An (n, 2) array of finite coordinates; a single point counts as n = 1."""
    array = np.asarray(points, dtype=float)
    if array.size == 0 or array.shape == (2,):
        array = array.reshape(-1, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{name} must have the shape (n, 2), not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but holds NaN or infinity")
    return array


def norms(vectors: Array) -> Array:
    lengths: Array = np.hypot(vectors[..., 0], vectors[..., 1])
    return lengths


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def directions(angles: Array) -> Array:
    return np.array([np.cos(angles), np.sin(angles)]).T


def nearest_on_segments(points: Array, starts: Array, ends: Array) -> Array:
    """The place on each segment that is nearest to each point. The arguments broadcast."""
    along = ends - starts
    squared = np.maximum((along * along).sum(axis=-1), 1e-18)
    share = np.clip(((points - starts) * along).sum(axis=-1) / squared, 0.0, 1.0)
    nearest: Array = starts + share[..., None] * along
    return nearest


def distances_to_path(points: Array, path: Array) -> Array:
    """How far each point is from a polyline of two or more corners."""
    column = points[:, None]
    gaps: Array = norms(nearest_on_segments(column, path[:-1], path[1:]) - column).min(axis=1)
    return gaps


def path_length(path: Array) -> float:
    return float(norms(np.diff(path, axis=0)).sum())


def points_along(path: Array, distances: Array) -> Array:
    """The places at the given distances along a polyline, held at its end."""
    reached = np.concatenate([[0.0], np.cumsum(norms(np.diff(path, axis=0)))])
    return np.column_stack([np.interp(distances, reached, axis) for axis in path.T])
