"""The area that a fleet watches."""

import math
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY, Array, Mask, as_points
from fleetsense.field.erosion import erode
from fleetsense.field.nav2_map import Nav2Map, read_nav2_map
from fleetsense.field.roadmap import Roadmap
from fleetsense.field.space import Space

_RADIUS_ON_A_MAP = 0.11
"""A TurtleBot3 Burger. A point would slip through every gap in a scanned wall."""
_REACH_IN_RADII = 3.0


class Field:
    """Free space, as polygons. Make one with `rectangle`, `polygon` or `from_map`."""

    def __init__(self, free: shapely.Geometry, source: Nav2Map | None = None) -> None:
        self.free = free
        self.source = source
        self.keep_out: shapely.Geometry = shapely.Polygon()
        """Floor on which no way leads. It is free all the same: sensors see across it."""
        self.walls_only = self
        """The same field with no keep-out zones."""
        self._roadmaps: dict[float, Roadmap] = {}
        shapely.prepare(free)

    @classmethod
    def rectangle(cls, width: float, height: float, obstacles: Iterable[ArrayLike] = ()) -> "Field":
        """A rectangle with its corner at the origin."""
        if not (0 < width < math.inf and 0 < height < math.inf):
            raise InputError(f"a field needs a positive width and height, not {width} by {height}")
        return cls.polygon([(0, 0), (width, 0), (width, height), (0, height)], obstacles)

    @classmethod
    def polygon(cls, outline: ArrayLike, obstacles: Iterable[ArrayLike] = ()) -> "Field":
        """Obstacles may overlap each other and the outline."""
        blocks = [simple_polygon(o, f"obstacle {i}") for i, o in enumerate(obstacles, start=1)]
        free = simple_polygon(outline, "the outline").difference(shapely.union_all(blocks))
        if free.is_empty:
            raise InputError("the obstacles cover the whole field; leave some of it free")
        return cls(free)

    @classmethod
    def from_map(cls, path: str | PathLike[str]) -> "Field":
        """A Nav2 map, given its YAML file."""
        source = read_nav2_map(Path(path).expanduser())
        return cls(source.outline(), source)

    def keeping_out_of(self, area: shapely.Geometry) -> "Field":
        """The same field, with ways that stay out of this area."""
        field = Field(self.free, self.source)
        field.keep_out, field.walls_only = self.keep_out.union(area), self.walls_only
        return field

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The least x and y, then the greatest, of the free space."""
        left, bottom, right, top = self.free.bounds
        return left, bottom, right, top

    @property
    def area(self) -> float:
        return float(self.free.area)

    def is_free(self, xy: ArrayLike) -> Mask:
        """Whether each place is free. Unknown space is not."""
        points = as_points(xy, "xy")
        if self.source is not None:
            return self.source.is_free(points)
        free: Mask = shapely.intersects_xy(self.free, points[:, 0], points[:, 1])
        return free

    def clearance(self, xy: ArrayLike) -> Array:
        """How far each place is from the nearest wall; 0 where it is not free."""
        points = as_points(xy, "xy")
        gaps = shapely.distance(self.free.boundary, shapely.points(points))
        return np.where(self.is_free(points), gaps, 0.0)

    def roadmap(self, radius: float | None = None) -> Roadmap:
        """The ways open to a robot of this radius: by default a point, but a Burger on a map."""
        if radius is None:
            radius = 0.0 if self.source is None else _RADIUS_ON_A_MAP
        if not 0 <= radius < math.inf:
            raise InputError(f"a robot's radius must be 0 or more, not {radius}")
        if radius not in self._roadmaps and self.walls_only is not self:
            self._roadmaps[radius] = self.walls_only.roadmap(radius).without(self.keep_out)
        elif radius not in self._roadmaps:
            space = Space(self.free, radius, erode(self.free, radius, self.source))
            self._roadmaps[radius] = Roadmap(space, _REACH_IN_RADII * radius)
        return self._roadmaps[radius]

    def distances(
        self, origins: ArrayLike, targets: ArrayLike, radius: float | None = None
    ) -> Array:
        """Travel distances from each origin (rows) to each target; infinite where no way leads."""
        return self.roadmap(radius).distances(origins, targets)

    def path(self, start: XY, goal: XY, radius: float | None = None) -> Array | None:
        """The corners of the shortest way, or None."""
        return self.roadmap(radius).path(*as_points([start, goal], "start and goal"))


def simple_polygon(corners: ArrayLike, name: str) -> shapely.Polygon:
    points = as_points(corners, name)
    if len(points) < 3:
        raise InputError(f"{name} has {len(points)} corners; give at least 3")
    polygon = shapely.Polygon(points)
    if not polygon.is_valid:
        reason = shapely.is_valid_reason(polygon)
        raise InputError(f"{name} crosses itself or is flat ({reason}); list its corners in order")
    return polygon
