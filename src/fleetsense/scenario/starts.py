"""The robots' names and starting poses, and the place of the base."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY, Array, Pose, norms, to_xy, wrap_angle
from fleetsense.core.names import ROS_NAME
from fleetsense.core.profile import RobotProfile
from fleetsense.core.protocol import BASE, DISPATCHER
from fleetsense.core.yaml_file import YamlFile
from fleetsense.field import Field, Roadmap
from fleetsense.field.shapes import edges, polygons
from fleetsense.field.space import Space
from fleetsense.robot.model import Model

RESERVED_NAMES = (BASE, DISPATCHER, "fleet", "radio")
_HUDDLE_GAP = 0.2
_BASE_WITHIN_RANGE = 0.75


def read_names(file: YamlFile) -> list[str]:
    spec = file.data["robots"]
    if "poses" in spec:
        count = len(spec["poses"])
        if spec.get("count", count) != count:
            raise file.error(["robots", "count"], f"there are {count} poses; remove count")
        if "start" in spec:
            raise file.error(["robots", "start"], "goes with count; remove it, or the poses")
        return _names(file, count)
    if "count" not in spec:
        raise file.error(["robots"], "give either count or poses")
    return _names(file, int(spec["count"]))


def read_starts(file: YamlFile, field: Field, bodies: Mapping[str, Model]) -> dict[str, Pose]:
    """`bodies` has each robot's model."""
    spec, models = file.data["robots"], list(bodies.values())
    if "poses" in spec:
        poses = [_pose(*numbers) for numbers in spec["poses"]]
        _check_poses(file, poses, field, models)
    else:
        poses = _huddle(file, spec, field, models)
    return dict(zip(bodies, poses, strict=True))


def narrowest(models: Iterable[Model]) -> Model:
    """The one that gets through every gap that another does."""
    return min(models, key=lambda model: model.clearance)


def fleet_roadmap(field: Field, model: Model | RobotProfile, starts: dict[str, Pose]) -> Roadmap:
    """The ways that are open to these robots from where they start."""
    seeds = np.array([pose.xy for pose in starts.values()])
    return Roadmap(field.roadmap(model.clearance).space.reachable_from(seeds), model.reach)


def default_base(space: Space, starts: list[Pose], radio_range: float) -> XY:
    """As near the middle of the field as it can be while it hears the robots at the start."""
    huddle = np.mean([pose.xy for pose in starts], axis=0)
    offset = np.array(space.shape.centroid.coords[0]) - huddle
    share = min(1.0, _BASE_WITHIN_RANGE * radio_range / max(float(norms(offset)), 1e-9))
    return to_xy(huddle + share * offset)


def check_name(name: str, taken: Collection[str], location: str) -> None:
    if not ROS_NAME.fullmatch(name):
        cure = "use a letter, then letters, digits and single underscores"
        raise InputError(f"{location}: {name!r:.80} cannot be a ROS namespace; {cure}")
    if name in taken or name in RESERVED_NAMES:
        raise InputError(f"{location}: '{name}' is taken; choose another name")


def _names(file: YamlFile, count: int) -> list[str]:
    names: list[str] = file.data["robots"].get("names", [f"robot{n + 1}" for n in range(count)])
    if len(names) != count:
        raise file.error(["robots", "names"], f"has {len(names)} names; give {count}, one a robot")
    taken: set[str] = set()
    for index, name in enumerate(names):
        check_name(name, taken, file.locate(("robots", "names", index)))
        taken.add(name)
    return names


def _check_poses(file: YamlFile, poses: list[Pose], field: Field, models: list[Model]) -> None:
    places = np.array([pose.xy for pose in poses])
    for index, (place, gap) in enumerate(zip(places, field.clearance(places), strict=True)):
        model = models[index]
        space = field.roadmap(model.clearance).space
        if not field.is_free(place)[0]:
            problem = "is not in free space"
        elif gap <= model.radius:
            problem = f"is {gap:.2f} m from a wall, and the robot's radius is {model.radius:g} m"
        elif space.nearest(place, 2 * model.clearance) is None:
            problem = "is in a gap too narrow to drive in"
        else:
            continue
        cure = "use a wider field"
        if not space.shape.is_empty:
            x, y = space.clamp(place)
            cure = f"the nearest place with room is [{x:.2f}, {y:.2f}]"
        where = f"[{place[0]:g}, {place[1]:g}]"
        raise file.error(["robots", "poses", index], f"{where} {problem}; {cure}")
    widest = max(model.radius for model in models)
    for first, second in sorted(KDTree(places).query_pairs(2 * widest)):
        if math.dist(places[first], places[second]) <= (
            least := models[first].radius + models[second].radius
        ):
            raise file.error(
                ["robots", "poses", second],
                f"touches the robot at poses[{first}]; put them more than {least:g} m apart",
            )


def _huddle(file: YamlFile, spec: dict[str, Any], field: Field, models: list[Model]) -> list[Pose]:
    """A tight lattice round `start`, or else at the lower left of the largest free area."""
    count, model = len(models), max(models, key=lambda model: model.clearance)
    roadmap = field.roadmap(model.clearance)
    parts = polygons(roadmap.space.shape)
    if not parts:
        raise file.error(["field"], "has no room for a robot; check its size, or the map's negate")
    if "start" in spec:
        centre = roadmap.space.nearest(spec["start"], model.reach)
        if centre is None:
            raise file.error(["robots", "start"], "is not in free space; move it")
    else:
        corners = edges(max(parts, key=lambda part: part.area))[0]
        centre = corners[np.argmin(corners.sum(axis=1))]

    spacing = max(model.spacing for model in models) + _HUDDLE_GAP
    extent = math.dist(field.bounds[:2], field.bounds[2:])
    rings = math.isqrt(count) + 2
    while True:
        places = _lattice(centre, spacing, rings)
        places = places[roadmap.space.contains(places)]
        distances = roadmap.around(centre, 2 * rings * spacing).distances(centre, places)[0]
        if np.isfinite(distances).sum() >= count:
            nearest = np.argsort(distances.round(6), kind="stable")[:count]
            return [Pose(x, y, 0.0) for x, y in places[nearest].tolist()]
        if rings * spacing > extent or rings > 1000:
            room = np.isfinite(distances).sum()
            raise file.error(["robots", "count"], f"only {room} robots fit; use fewer, or poses")
        rings *= 2


def _lattice(centre: Array, spacing: float, rings: int) -> Array:
    steps = spacing * np.arange(-rings, rings + 1)
    places: Array = centre + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    return places


def _pose(x: float, y: float, yaw: float = 0.0) -> Pose:
    return Pose(float(x), float(y), wrap_angle(yaw))
