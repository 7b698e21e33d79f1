"""The command that maps recorded readings. Its docstring is the command's help."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fleetsense.cli.commands import load, warn
from fleetsense.core.errors import InputError, suggest
from fleetsense.core.packages import require_bag_reader
from fleetsense.field import Field
from fleetsense.field.nav2_map import is_a_map
from fleetsense.record.folder import READINGS
from fleetsense.record.tables import joined
from fleetsense.study.maps import table_readings
from fleetsense.study.maps.export import Mapped, write_maps
from fleetsense.study.maps.series import Series, estimate_series, floor_around

WALLS = {"auto": None, "yes": True, "no": False}
_OF_A_BAG = (".mcap", ".db3", ".zstd", ".bag")
_SURE_BY = 3.0
"""Standard deviations."""
_MOST_QUANTITIES = 50
_PIXELS = 20_000
_RESOLUTIONS = [step * 10.0**power for power in range(-2, 5) for step in (1, 2, 5)]


def map(
    path: Path,
    out: Path,
    floor_file: Path | None,
    quantities: list[str],
    sheet: str,
    topics: list[str],
    field: str,
    poses: str,
    unit: str,
    walls: str,
    lag: float,
    half_life: float,
    resolution: float | None,
) -> int:
    """Make a map of each quantity in a table of readings, or in a bag."""
    floor = _read_floor(floor_file) if floor_file else None
    if path.is_dir() and (path / READINGS).is_file() and not topics:
        _refuse(path, "a table", field=field, poses=poses)
        with joined(path, READINGS) as table:
            found = table_readings.read_series(
                table, quantities, sheet, bool(lag or half_life), warn
            )
        path = path / READINGS
    elif path.is_dir() or path.suffix.lower() in _OF_A_BAG or path.name == "metadata.yaml":
        _refuse(path, "a bag", sheet=sheet)
        found, floor = _from_bag(path, quantities, topics, field, poses, floor)
    else:
        _refuse(path, "a table", topic=topics, field=field, poses=poses)
        found = table_readings.read_series(path, quantities, sheet, bool(lag or half_life), warn)
    if len(found) > _MOST_QUANTITIES:
        raise InputError(f"{path}: holds {len(found)} quantities; choose some with --quantity")
    if floor is None and WALLS[walls]:
        raise InputError(f"{path}: has no walls to respect; give a Nav2 map with --map")

    maps = []
    for series in found:
        series = replace(series, unit=unit or series.unit)
        own = floor or floor_around(series.xy)
        with_walls = WALLS[walls] if floor else False
        try:
            estimate, left_out = estimate_series(own, series, with_walls, lag, half_life)
        except InputError as error:
            raise InputError(f"{path}: {series.name}: {error}") from error
        for (sensor, reason), count in left_out.items():
            warn(f"{path}: {series.name}: {sensor}: leaving out {count:,} readings: {reason}")
        if estimate.readings:
            raster = estimate.raster(resolution or _resolution(own))
            if np.isnan(raster.mean).all():
                problem = f"at --resolution {raster.resolution:g} no pixel lies on the floor"
                raise InputError(f"{path}: {problem}; give it in metres, such as 0.1")
            maps.append(Mapped(series, own, estimate, raster))
    if not maps:
        cure = "check that they are numbers, and their places metres in the frame of the map"
        raise InputError(f"{path}: no reading can be mapped; {cure}")
    for mapped, picture in zip(maps, write_maps(out, maps, [path]), strict=True):
        print(f"{_describe(mapped)}\n  See {picture}")
    return 0


def _read_floor(path: Path) -> Field:
    if not is_a_map(path):
        return load(path).field
    floor = Field.from_map(path)
    for warning in floor.source.warnings if floor.source else ():
        warn(warning)
    return floor


def _refuse(path: Path, kind: str, **options: object) -> None:
    for name, value in options.items():
        if value:
            raise InputError(
                f"{path}: is taken for {kind}, which has no use for --{name}; remove it"
            )


def _from_bag(
    path: Path,
    quantities: list[str],
    topics: list[str],
    field: str,
    poses: str,
    floor: Field | None,
) -> tuple[list[Series], Field | None]:
    require_bag_reader()
    from fleetsense.record.bag_reader import read_bag
    from fleetsense.study.maps.bag_readings import fleet_series, read_series, recorded_floor

    with read_bag(path, warn) as bag:
        found, frames = [] if topics else fleet_series(bag), {}
        if not found:
            found, chains = read_series(bag, topics or quantities, field, poses)
            frames = {chain.source: chain for chain in chains.values() if not chain.is_on_a_map}
            for topic, chain in chains.items():
                print(f"{topic} is placed by {chain.source}")
        elif quantities:
            by_name = {series.name: series for series in found}
            for name in set(quantities) - set(by_name):
                raise InputError(f"{path}: has no readings of '{name}'; {suggest(name, by_name)}")
            found = [by_name[name] for name in dict.fromkeys(quantities)]
        if frames and (floor or len(frames) > 1):
            others = "the map's" if floor else "the other robots'"
            warn(
                f"{path}: the frame of {'; '.join(frames)} is taken to be {others}; unless it is, "
                "record /tf or /amcl_pose while the robot is localised"
            )
        if floor is None and not frames and (recorded := recorded_floor(bag)):
            floor = recorded[0]
            print(f"The walls are those of {recorded[1]}")
    return found, floor


def _resolution(floor: Field) -> float:
    least = (floor.free.envelope.area / _PIXELS) ** 0.5
    return next((step for step in _RESOLUTIONS if step >= least / 1.5), least)


def _describe(mapped: Mapped) -> str:
    estimate, unit = mapped.estimate, f" {mapped.series.unit}".rstrip()
    parts = [f"{mapped.series.name}: {estimate.readings:,} readings"]
    raster = mapped.raster
    # Floor that nobody has measured can have the highest guess, and must not be named.
    if peak := replace(raster, mean=raster.mean - _SURE_BY * raster.deviation).peak():
        (x, y), low, high = peak[0], np.nanmin(raster.mean), np.nanmax(raster.mean)
        parts.append(f"from {low:.4g} to {high:.4g}{unit}, highest known at [{x:.2f}, {y:.2f}]")
    parts.append(f"noise {estimate.noise:.2g}{unit}")
    parts.append("walls respected" if estimate.walls else "walls ignored")
    offsets = ", ".join(f"{name} {offset:+.2g}" for name, offset in estimate.offsets.items())
    return "; ".join(parts) + (offsets and f"\n  Offsets: {offsets}")
