"""Which way a robot faces on each dock, and which models it charges."""

import math
from collections.abc import Collection, Sequence

import shapely

from fleetsense.core.errors import suggest
from fleetsense.core.geometry import XY, Pose
from fleetsense.core.yaml_file import YamlFile
from fleetsense.field import Field


def read_dock_models(file: YamlFile, known: Collection[str]) -> dict[int, frozenset[str]]:
    """By index, for the docks that charge only some models. It leaves each dock as its place."""
    docks, limited = file.data.get("docks", []), {}
    for index, dock in enumerate(docks):
        if isinstance(dock, dict):
            docks[index], names = dock["at"], [name.lower() for name in dock.get("models", ())]
            for name in (name for name in names if name not in known):
                problem = f"'{name}' is unknown; {suggest(name, known)}"
                raise file.error(["docks", index, "models"], problem)
            if names:
                limited[index] = frozenset(names)
    return limited


def read_dock_headings(file: YamlFile) -> dict[int, float]:
    """By index, those that the scenario gives."""
    docks = file.data.get("docks", [])
    headings = {index: float(dock[2]) for index, dock in enumerate(docks) if len(dock) > 2}
    for index, heading in headings.items():
        if abs(heading) > math.tau:
            cure = f"use radians, such as {math.radians(heading):.2f}"
            raise file.error(["docks", index], f"a heading of {heading:g} is too large; {cure}")
    return headings


def dock_poses(docks: Sequence[XY], headings: dict[int, float], field: Field) -> tuple[Pose, ...]:
    """A dock with no heading is taken to stand against the nearest wall."""

    def to_the_wall(x: float, y: float) -> float:
        wall_x, wall_y = shapely.shortest_line(field.free.boundary, shapely.Point(x, y)).coords[0]
        return math.atan2(wall_y - y, wall_x - x)

    return tuple(
        Pose(*place, headings[index] if index in headings else to_the_wall(*place))
        for index, place in enumerate(docks)
    )
