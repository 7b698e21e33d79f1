"""The scenario's `world` section: how the built-in world departs from an exact one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from fleetsense.core.geometry import XY, Pose, to_xy
from fleetsense.core.settings import Settings, setting
from fleetsense.core.yaml_file import Place, YamlFile
from fleetsense.field import Field
from fleetsense.robot.model import PoseSource, RobotSettings

_BOX_SIDE = 0.4
_DOOR_THICKNESS = 0.05
_OFTEN = 3600.0


@dataclass(frozen=True)
class WorldSettings(Settings):
    """The settings in the scenario's `world` section. With none set, the world is exact."""

    odometry_slip: float = setting(0.0, "The share by which odometry errs.", most=0.5)
    pose_error: float = setting(
        0.0, "Metres by which a localiser errs along each axis; 0 for no localiser.", most=2.0
    )
    pose_jumps: float = setting(0.0, "Jumps of each localiser in an hour.", most=_OFTEN)
    lidar_noise: float = setting(0.0, "Metres by which a beam errs.", most=0.2)
    lidar_dropouts: float = setting(0.0, "The share of beams that read NaN.", most=1.0)
    lidar_outages: float = setting(0.0, "Times an hour that a lidar goes blind.", most=_OFTEN)
    battery_step: float = setting(0.0, "The share of a battery that its gauge resolves.", most=0.25)
    battery_sag: float = setting(0.0, "The share by which it reads low at top speed.", most=0.25)
    battery_glitches: float = setting(0.0, "Readings of zero in an hour.", most=_OFTEN)
    people: int = setting(0, "How many people walk about and stand.", most=200)

    @property
    def has_exact_poses(self) -> bool:
        return not (self.odometry_slip or self.pose_error or self.pose_jumps)

    @property
    def has_exact_scans(self) -> bool:
        return not (self.lidar_noise or self.lidar_dropouts or self.lidar_outages)

    def localises(self, robot: RobotSettings) -> bool:
        """Whether the robot has a localiser, besides its odometry."""
        return bool(self.pose_error or self.pose_jumps) and robot.pose_from != PoseSource.ODOM


@dataclass(frozen=True)
class Obstacle:
    """A box or a shut door, which the map does not show."""

    shape: shapely.Polygon
    since: float = 0.0
    until: float = math.inf


def read_obstacles(
    file: YamlFile, field: Field, starts: dict[str, Pose], radii: Mapping[str, float]
) -> tuple[Obstacle, ...]:
    section, obstacles = file.data.get("world", {}), []
    for index, (x, y, *side) in enumerate(section.get("boxes", [])):
        half = (side[0] if side else _BOX_SIDE) / 2
        if half <= 0:
            raise file.error(["world", "boxes", index], "its side must be more than 0")
        obstacles.append(Obstacle(shapely.box(x - half, y - half, x + half, y + half)))
        _check(file, ["world", "boxes", index], obstacles[-1], field, starts, radii)
    for index, door in enumerate(section.get("doors", [])):
        place = "world", "doors", index
        ends: list[XY] = [to_xy(np.array(door[end])) for end in ("from", "to")]
        since, until = float(door.get("shut", 0)), float(door.get("open", math.inf))
        if ends[0] == ends[1]:
            raise file.error(place, "has no width; give its two ends as from and to")
        if until <= since:
            raise file.error(
                [*place, "open"], "must come after shut; list a door again for each time"
            )
        leaf = shapely.LineString(ends).buffer(_DOOR_THICKNESS / 2, cap_style="square")
        obstacles.append(Obstacle(leaf, since, until))
        _check(file, place, obstacles[-1], field, starts, radii)
    return tuple(obstacles)


def _check(
    file: YamlFile,
    place: Place,
    obstacle: Obstacle,
    field: Field,
    starts: dict[str, Pose],
    radii: Mapping[str, float],
) -> None:
    if not field.free.intersects(obstacle.shape):
        raise file.error(place, "is not on the floor; give its place in the map's frame, in metres")
    for name, start in starts.items():
        if not obstacle.since and obstacle.shape.distance(shapely.Point(start.xy)) < radii[name]:
            raise file.error(place, f"is where {name} starts; move one of them")
