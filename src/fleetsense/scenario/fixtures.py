"""What stands in the field besides robots: docks and static sensors."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY, to_xy
from fleetsense.core.names import namespace_of
from fleetsense.core.protocol import random_stream
from fleetsense.core.yaml_file import YamlFile
from fleetsense.dispatch.gridsd.grid import Grid
from fleetsense.field import Field
from fleetsense.field.space import Space
from fleetsense.scenario.schema import MOST_ROBOTS
from fleetsense.scenario.starts import RESERVED_NAMES
from fleetsense.scenario.table import read_table

_LONGEST_NAME = 60


def read_docks(file: YamlFile, space: Space) -> tuple[XY, ...]:
    docks = np.array([dock[:2] for dock in file.data.get("docks", [])], dtype=float).reshape(-1, 2)
    for index in np.flatnonzero(~space.contains(docks))[:1]:
        x, y = space.clamp(docks[index])
        cure = f"the nearest place with room is [{x:.2f}, {y:.2f}]"
        raise file.error(["docks", int(index)], f"no robot can stand there; {cure}")
    return tuple(map(to_xy, docks))


def read_sensors(
    file: YamlFile, field: Field, space: Space, seed: int, robots: Collection[str]
) -> dict[str, XY]:
    spec = file.data.get("sensors", {})
    if spec and len(spec.keys() & {"count", "positions", "file"}) != 1:
        raise file.error(["sensors"], "give either count, positions or file")
    if table := sensor_table(file):
        return _tabled_sensors(table, spec.get("sheet", ""), field, robots, file.warnings)
    if "sheet" in spec:
        raise file.error(["sensors", "sheet"], "goes with file; remove it")
    if "count" in spec:
        places = space.random_places(int(spec["count"]), random_stream(seed, "sensors"))
    else:
        places = np.reshape(np.array(spec.get("positions", []), dtype=float), (-1, 2))
    for index in np.flatnonzero(~field.is_free(places))[:1]:
        x, y = space.clamp(places[index])
        problem = f"is not in free space; [{x:.2f}, {y:.2f}] is"
        raise file.error(["sensors", "positions", int(index)], problem)
    return {f"sensor{number}": to_xy(place) for number, place in enumerate(places, start=1)}


def sensor_table(file: YamlFile) -> Path | None:
    spec = file.data.get("sensors", {})
    return file.resolve(["sensors", "file"], spec["file"]) if "file" in spec else None


def _tabled_sensors(
    path: Path, sheet: str, field: Field, robots: Collection[str], warnings: list[str]
) -> dict[str, XY]:
    sensors: dict[str, XY] = {}
    taken = {name: name for name in (*robots, *RESERVED_NAMES)}
    rows = read_table(path, ("x", "y"), ("name", "id"), warnings, sheet)
    for number, row in enumerate(rows, start=1):
        name, place = row.cells.get("name") or row.cells.get("id") or f"sensor{number}", row.place()
        _claim_name(name, taken, row.location)
        if number > MOST_ROBOTS:
            raise InputError(
                f"{row.location}: is one more than the {MOST_ROBOTS:,} sensors allowed"
            )
        if not field.is_free(place)[0]:
            raise InputError(f"{row.location}: [{place[0]:g}, {place[1]:g}] is not in free space")
        sensors[name] = place
    if not sensors:
        raise InputError(f"{path}: has no rows; list a sensor, or remove sensors from the scenario")
    return sensors


def _claim_name(name: str, taken: dict[str, str], location: str) -> None:
    """`taken` holds the names so far, by their namespaces."""
    space = namespace_of(name)
    # A spreadsheet would run a name in the results that begins like a formula.
    if space != name and (len(name) > _LONGEST_NAME or not name.isprintable() or name[0] in "=+-@"):
        cure = f"use one line of up to {_LONGEST_NAME} characters that begins with none of = + - @"
        raise InputError(f"{location}: {name!r:.80} cannot be a sensor's name; {cure}")
    if space in taken:
        alike = "" if taken[space] == name else f", as '{taken[space]}' is also /{space} under ROS"
        raise InputError(f"{location}: '{name}' is taken{alike}; choose another name")
    taken[space] = name


def default_heads(grid: Grid, space: Space) -> dict[str, XY]:
    """GridSD with no sensors of the user's gets one in each cell that has ground."""
    places = [to_xy(space.clamp(np.array(grid.centre(cell)))) for cell in grid.cells]
    inside = [p for cell, p in zip(grid.cells, places, strict=True) if grid.cell_at(p) == cell]
    return {f"head{number}": place for number, place in enumerate(inside or places[:1], start=1)}


def check_names(file: YamlFile, robots: Collection[str], sensors: Collection[str]) -> None:
    for index, name in enumerate(robots):
        if name in sensors:
            problem = f"'{name}' is a static sensor's name; choose another"
            raise file.error(["robots", "names", index], problem)
