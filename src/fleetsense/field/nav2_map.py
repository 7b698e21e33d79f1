"""Reads a map as the map server of Nav2 (Jazzy and later) does."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image
from shapely import affinity

from fleetsense.core.errors import InputError, suggest
from fleetsense.core.geometry import Array, Mask, Pose
from fleetsense.core.text_file import code_page_warnings
from fleetsense.core.yaml_file import Schema, YamlFile, numbers

_MODES = ("trinary", "scale", "raw")
_PICTURES = (".pgm", ".png", ".bmp")
_UNKNOWN_GREY = 205
_MOST_STRETCHES = 500_000
_THRESHOLD = {"type": "number", "minimum": 0, "maximum": 1, "description": "from 0 to 1"}
_SCHEMA: Schema = {
    "required": ["image", "resolution", "origin", "negate", "free_thresh", "occupied_thresh"],
    "properties": {
        "image": {"type": "string", "minLength": 1, "description": "the picture's path"},
        "resolution": {"type": "number", "exclusiveMinimum": 0, "description": "metres a pixel"},
        "origin": numbers(3, 3, "[x, y, yaw] of the lower left corner"),
        "negate": {"type": ["integer", "boolean"], "description": "0 if black is occupied"},
        "free_thresh": _THRESHOLD,
        "occupied_thresh": _THRESHOLD,
        "mode": {"type": "string"},
    },
}


@dataclass(frozen=True)
class Nav2Map:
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

    def outline(self) -> shapely.Geometry:
        """The free cells as polygons in the map frame."""
        changes = np.diff(self.free.astype(np.int8), axis=1, prepend=0, append=0)
        rows, starts = np.nonzero(changes > 0)
        ends = np.nonzero(changes < 0)[1]
        # In whole cells the union is exact.
        cells = shapely.union_all(shapely.box(starts, rows, ends, rows + 1)).simplify(0)
        cos, sin = (self.resolution * f(self.origin.yaw) for f in (math.cos, math.sin))
        return affinity.affine_transform(cells, [cos, -sin, sin, cos, *self.origin.xy])


def is_a_map(path: Path) -> bool:
    """Tells a map, or its picture, from a scenario."""
    return path.suffix.lower() in _PICTURES or "image" in YamlFile(path, {"required": []}).data


def read_nav2_map(path: Path) -> Nav2Map:
    if path.suffix.lower() in _PICTURES:
        raise InputError(f"{path}: is the map's picture; name the YAML file that goes with it")
    file = YamlFile(path, _SCHEMA)
    spec = file.data
    mode = spec.get("mode", "trinary").lower()
    if mode not in _MODES:
        raise file.error(["mode"], f"'{mode}' is unknown; {suggest(mode, _MODES)}")
    image_path = file.resolve(["image"], spec["image"])
    try:
        grey, opaque = _read_pixels(image_path)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        problem = f"cannot read {image_path} ({error}); name a PGM, PNG or BMP picture"
        raise file.error(["image"], problem) from error

    free_greys = _free_greys(spec, mode)
    free = free_greys[grey] if mode == "raw" else free_greys[grey] & opaque
    if not free.any():
        raise file.error(["image"], "has no free cell; check negate, mode and free_thresh")
    if np.count_nonzero(free[:, 1:] & ~free[:, :-1]) > _MOST_STRETCHES:
        problem = f"has more than {_MOST_STRETCHES:,} stretches of free cells; remove its speckle"
        raise file.error(["image"], problem)
    origin = Pose(*map(float, spec["origin"]))
    warnings = list(code_page_warnings([path]))
    if mode == "trinary" and (free & (grey == _UNKNOWN_GREY)).any():
        warnings.append(
            f"{file.locate(['free_thresh'])}: makes unknown space (grey {_UNKNOWN_GREY}) free; "
            "use 0.196 to keep robots out of it"
        )
    if origin.yaw:
        warnings.append(
            f"{file.locate(['origin'])}: the map is turned by its yaw, as the map server "
            "publishes it, but AMCL and Nav2's costmap ignore that yaw; use 0 with them"
        )
    return Nav2Map(free[::-1], spec["resolution"], origin, (path, image_path), tuple(warnings))


def _read_pixels(path: Path) -> tuple[NDArray[np.uint8], Mask]:
    """Each pixel's grey value, and whether it is fully opaque."""
    with Image.open(path) as image:
        if image.mode.startswith("I"):
            # Pillow clips 16-bit values where it should scale them.
            grey = np.rint(np.asarray(image) / 257).astype(np.uint8)
            return grey, np.ones(grey.shape, dtype=bool)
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
