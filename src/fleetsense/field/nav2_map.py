"""Reads a map as the map server of Nav2 (Jazzy and later) does."""

import math
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image
from shapely import affinity

from fleetsense.core.errors import InputError, suggest
from fleetsense.core.geometry import Array, Mask, Pose
from fleetsense.core.text_file import code_page_warnings, find_file
from fleetsense.core.yaml_file import COORDINATE, Schema, YamlFile, numbers
from fleetsense.field.picture import open_picture
from fleetsense.field.tracing import Runs, runs_of, trace

_MODES = ("trinary", "scale", "raw")
_PICTURES = (".pgm", ".png", ".bmp")
_UNKNOWN_GREY = 205
MOST_STRETCHES = 500_000
_STRETCHES_OF_A_SMALL_MAP = 5000
_PIXELS_AT_ONCE = 2**21
_NAN = re.compile(r"[-+]?\.?nan(\(ind\))?", re.IGNORECASE)
_THRESHOLD = {"type": "number", "minimum": 0, "maximum": 1, "description": "from 0 to 1"}
_SCHEMA: Schema = {
    "required": ["image", "resolution", "origin", "negate", "free_thresh", "occupied_thresh"],
    "properties": {
        "image": {"type": "string", "minLength": 1, "description": "the picture's path"},
        "resolution": {"type": "number", "minimum": 1e-6, "maximum": 1e4}
        | {"description": "metres a pixel"},
        "origin": numbers(3, 3, "[x, y, yaw] of the lower left corner")
        | {"items": COORDINATE | {"type": ["number", "string"]}},
        "negate": {"type": ["integer", "boolean"], "description": "0 if black is occupied"},
        "free_thresh": _THRESHOLD,
        "occupied_thresh": _THRESHOLD,
        "mode": {"type": "string"},
    },
}


@dataclass(frozen=True)
class Nav2Map:
    """An occupancy grid's free cells, and where the grid lies in the map frame."""

    free: Mask
    """Row 0 is the bottom of the picture."""
    resolution: float
    origin: Pose
    files: tuple[Path, ...]
    warnings: tuple[str, ...]

    def is_free(self, points: Array) -> Mask:
        cos, sin = math.cos(self.origin.yaw), math.sin(self.origin.yaw)
        local = (points - self.origin.xy) @ np.array([[cos, -sin], [sin, cos]])
        cells = np.floor(local / self.resolution)
        inside: Mask = np.all((cells >= 0) & (cells < self.free.shape[::-1]), axis=1)
        columns, rows = cells[inside].astype(int).T
        inside[inside] = self.free[rows, columns]
        return inside

    @cached_property
    def runs(self) -> Runs:
        return runs_of(self.free)

    @property
    def is_large(self) -> bool:
        return len(self.runs[0]) > _STRETCHES_OF_A_SMALL_MAP

    def outline(self) -> shapely.Geometry:
        """The free cells as polygons in the map frame."""
        if self.is_large:
            return self.in_map_frame(trace(self.runs))
        # The same shape, more slowly. Its rings begin at other corners, which smoothing keeps,
        # so tracing a small map would shift the paths of missions that users have recorded.
        rows, starts, ends = self.runs
        cells = shapely.union_all(shapely.box(starts, rows, ends, rows + 1)).simplify(0)
        return self.in_map_frame(cells)

    def in_map_frame(self, cells: shapely.Geometry) -> shapely.Geometry:
        cos, sin = (self.resolution * f(self.origin.yaw) for f in (math.cos, math.sin))
        return affinity.affine_transform(cells, [cos, -sin, sin, cos, *self.origin.xy])


def is_a_map(path: Path) -> bool:
    """Tells a map, or its picture, from a scenario."""
    return path.suffix.lower() in _PICTURES or "image" in YamlFile(path, {"required": []}).data


def map_header(path: Path) -> tuple[YamlFile, str, Pose, Path, list[str]]:
    """A map's or a mask's YAML file, its mode, origin and picture, and the warnings so far."""
    if path.suffix.lower() in _PICTURES:
        raise InputError(f"{path}: is the map's picture; name the YAML file that goes with it")
    file = YamlFile(path, _SCHEMA)
    mode = file.data.get("mode", "trinary").lower()
    if mode not in _MODES:
        raise file.error(["mode"], f"'{mode}' is unknown; {suggest(mode, _MODES)}")
    origin, warnings = _origin(file), list(code_page_warnings([path]))
    return file, mode, origin, _find_picture(file, warnings), warnings


def read_nav2_map(path: Path) -> Nav2Map:
    file, mode, origin, image_path, warnings = map_header(path)
    try:
        free, frees_unknown = _read_free_cells(file, image_path, mode)
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError) as error:
        problem = f"cannot read {image_path} ({error}); name a PGM, PNG or BMP picture"
        raise file.error(["image"], problem) from error
    if mode == "trinary" and frees_unknown:
        warnings.append(
            f"{file.locate(['free_thresh'])}: makes unknown space (grey {_UNKNOWN_GREY}) free; "
            "use 0.196 to keep robots out of it"
        )
    if origin.yaw:
        warnings.append(
            f"{file.locate(['origin'])}: the map is turned by its yaw, as the map server "
            "publishes it, but AMCL and Nav2's costmap ignore that yaw; use 0 with them"
        )
    return Nav2Map(free[::-1], file.data["resolution"], origin, (path, image_path), tuple(warnings))


def _origin(file: YamlFile) -> Pose:
    x, y, yaw = file.data["origin"]
    # map_saver writes this for a grid whose orientation was left unset.
    values = [x, y, 0.0 if _NAN.fullmatch(str(yaw)) else yaw]
    for index, value in enumerate(values):
        if isinstance(value, str):
            raise file.error(["origin", index], f"expected a number, found {value!r:.60}")
    return Pose(*map(float, values))


def _find_picture(file: YamlFile, warnings: list[str]) -> Path:
    """A path from the computer that saved the map is taken to mean the picture beside it."""
    written, folder = file.data["image"], file.path.parent
    beside = find_file(folder, PureWindowsPath(written).name)
    is_foreign = written.startswith(("/", "~")) or "\\" in written or ":" in written
    if is_foreign and not os.path.exists(find_file(folder, written)) and os.path.isfile(beside):  # noqa: PTH110, PTH113 (Path's can raise)
        warnings.append(
            f"{file.locate(['image'])}: there is no file {written}; using {beside}. "
            f"Nav2 will not find it unless you write 'image: {beside.name}'"
        )
        return beside
    return file.resolve(["image"], written)


def _read_free_cells(file: YamlFile, path: Path, mode: str) -> tuple[Mask, bool]:
    """Also whether unknown grey is among them. Strip by strip, which bounds the memory."""
    free_greys, stretches, frees_unknown = _free_greys(file.data, mode), 0, False
    with open_picture(path) as image:
        free = np.empty((image.height, image.width), dtype=bool)
        batch = max(1, _PIXELS_AT_ONCE // image.width)
        for top in range(0, image.height, batch):
            grey, opaque = pixels(image.crop((0, top, image.width, min(top + batch, image.height))))
            strip = free[top : top + batch] = free_greys[grey] & (opaque | (mode == "raw"))
            frees_unknown |= bool((strip & (grey == _UNKNOWN_GREY)).any())
            stretches += int(np.count_nonzero(strip[:, 1:] & ~strip[:, :-1]))
            if stretches > MOST_STRETCHES:
                problem = f"has more than {MOST_STRETCHES:,} stretches of free cells"
                raise file.error(["image"], f"{problem}; remove its speckle")
    if not free.any():
        raise file.error(["image"], "has no free cell; check negate, mode and free_thresh")
    return free, frees_unknown


def pixels(image: Image.Image) -> tuple[NDArray[np.uint8], Mask | np.bool_]:
    """Each pixel's grey value, and whether it is fully opaque."""
    if image.mode.startswith("I"):
        # Pillow clips 16-bit values where it should scale them.
        return np.rint(np.asarray(image) / 257).astype(np.uint8), np.True_
    if image.mode == "L" and "transparency" not in image.info:
        return np.asarray(image), np.True_
    colour = image.convert("RGBA")
    return np.asarray(colour.convert("L")), np.asarray(colour.getchannel("A")) == 255


def _free_greys(spec: dict[str, Any], mode: str) -> Mask:
    """Which of the 256 grey values get the occupancy 0."""
    if mode == "raw":
        return np.equal(np.arange(256), 0)
    # Single precision, like Nav2: it decides the values that lie on a threshold.
    shade = np.arange(256, dtype=np.float32) / np.float32(255)
    occupancy = shade if spec["negate"] else np.float32(1) - shade
    low, high = np.float32(spec["free_thresh"]), np.float32(spec["occupied_thresh"])
    free: Mask = occupancy <= low
    if mode == "scale" and high > low:
        free |= (occupancy - low) / (high - low) * 100 < 0.5
    return free
