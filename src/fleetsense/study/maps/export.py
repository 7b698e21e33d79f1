"""The folder that `fleetsense map` writes."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fleetsense.core.errors import InputError
from fleetsense.field import Field
from fleetsense.mapping import Estimate, Raster
from fleetsense.record.folder import replace_file
from fleetsense.study.maps.series import Series
from fleetsense.view.map_picture import draw_map

FORMAT, VERSION = "fleetsense-maps", 1
INDEX = "maps.json"


@dataclass(frozen=True)
class Mapped:
    """A quantity's readings and their map."""

    series: Series
    floor: Field
    estimate: Estimate
    raster: Raster


def write_maps(out: Path, maps: Sequence[Mapped], inputs: Sequence[Path]) -> list[Path]:
    """Replaces the maps of an earlier call, and nothing else. Gives each one's picture."""
    stems: list[str] = []
    for each in maps:
        stem = re.sub(r"[^\w.-]+", "_", each.series.name).strip("._")[:80] or "map"
        while stem.lower() in map(str.lower, stems):
            stem += "_"
        stems.append(stem)
    earlier = _earlier_files(out)
    for name in [INDEX, *earlier, *(f"{stem}.{kind}" for stem in stems for kind in ("png", "csv"))]:
        path = out / name
        is_input = path.exists() and any(map(path.samefile, inputs))
        if is_input or (path.exists() and name not in earlier):
            raise InputError(f"{path}: would be overwritten; choose another folder")
    try:
        out.mkdir(parents=True, exist_ok=True)
        for name in set(earlier) - {INDEX}:
            (out / name).unlink(missing_ok=True)
        # First, so that whatever an interruption leaves is known to be ours.
        index = {"format": FORMAT, "version": VERSION, "maps": [*map(_entry, maps, stems)]}
        replace_file(out / INDEX, json.dumps(index, indent=2, ensure_ascii=False) + "\n")
        for each, stem in zip(maps, stems, strict=True):
            raster, series = each.raster, each.series
            replace_file(out / f"{stem}.csv", _table(raster))
            draw_map(
                each.floor,
                raster.mean,
                raster.deviation,
                raster.bounds,
                name=series.name,
                unit=series.unit,
                readings=series.xy,
            ).save(out / f"{stem}.png")
    except OSError as error:
        problem = f"cannot hold the maps ({error.strerror}); choose another folder"
        raise InputError(f"{out}: {problem}") from error
    return [out / f"{stem}.png" for stem in stems]


def _earlier_files(out: Path) -> list[str]:
    try:
        index = json.loads((out / INDEX).read_text(encoding="utf-8"))
        names = [entry[key] for entry in index["maps"] for key in ("picture", "table")]
        is_ours = index["format"] == FORMAT and all(Path(name).name == name for name in names)
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [INDEX, *names] if is_ours else []


def _entry(mapped: Mapped, stem: str) -> dict[str, Any]:
    estimate, raster = mapped.estimate, mapped.raster
    return {
        "quantity": mapped.series.name,
        "unit": mapped.series.unit,
        "picture": f"{stem}.png",
        "table": f"{stem}.csv",
        "origin": raster.origin,
        "resolution": raster.resolution,
        "rows": raster.mean.shape[0],
        "columns": raster.mean.shape[1],
        "readings": estimate.readings,
        "noise": estimate.noise,
        "walls": estimate.walls,
        "reach": estimate.reach,
        "offsets": estimate.offsets,
    }


def _table(raster: Raster) -> str:
    known = ~np.isnan(raster.mean)
    rows = np.column_stack([raster.centres()[known], raster.mean[known], raster.deviation[known]])
    lines = (f"{x:.3f},{y:.3f},{mean:.9g},{spread:.4g}\n" for x, y, mean, spread in rows.tolist())
    return "x,y,mean,deviation\n" + "".join(lines)
