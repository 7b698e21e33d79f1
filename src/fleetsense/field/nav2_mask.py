"""Reads the masks of Nav2's costmap filters: maps whose cells hold a value from 0 to 100."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Mask, Pose
from fleetsense.field.nav2_map import MOST_STRETCHES, Nav2Map, map_header, pixels
from fleetsense.field.picture import open_picture
from fleetsense.field.tracing import trace

UNKNOWN, OCCUPIED = -1, 100


@dataclass(frozen=True)
class Nav2Mask:
    """The values that Nav2's map server publishes for a mask, and where they lie."""

    values: NDArray[np.int8]
    """Row 0 is the bottom of the picture."""
    resolution: float
    origin: Pose
    files: tuple[Path, ...]
    warnings: tuple[str, ...]

    def area_of(self, cells: Mask) -> shapely.Geometry:
        """These cells as polygons in the map frame."""
        grid = Nav2Map(cells, self.resolution, self.origin, self.files, ())
        if len(grid.runs[0]) > MOST_STRETCHES:
            raise InputError(f"{self.files[1]}: is too speckled for a mask; paint whole areas")
        return grid.in_map_frame(trace(grid.runs))


def read_nav2_mask(path: Path) -> Nav2Mask:
    file, mode, origin, image_path, warnings = map_header(path)
    try:
        with open_picture(image_path) as image:
            grey, opaque = pixels(image)
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError) as error:
        problem = f"cannot read {image_path} ({error}); name a PGM, PNG or BMP picture"
        raise file.error(["image"], problem) from error
    spec = file.data
    table = _values_of_greys(mode, spec["negate"], spec["free_thresh"], spec["occupied_thresh"])
    values = np.where(opaque | (mode == "raw"), table[grey], np.int8(UNKNOWN))
    if origin.yaw:
        warnings.append(f"{file.locate(['origin'])}: a mask's yaw is ignored, as in Nav2; use 0")
    corner = Pose(*origin.xy, 0.0)
    return Nav2Mask(values[::-1], spec["resolution"], corner, (path, image_path), tuple(warnings))


def _values_of_greys(mode: str, negate: bool, free: float, occupied: float) -> NDArray[np.int8]:
    greys = np.arange(256)
    if mode == "raw":
        return np.where(greys <= OCCUPIED, greys, UNKNOWN).astype(np.int8)
    # Single precision, like Nav2: it decides the values that lie on a threshold.
    shade = greys.astype(np.float32) / np.float32(255)
    occupancy = shade if negate else np.float32(1) - shade
    low, high = np.float32(free), np.float32(occupied)
    values = np.full(256, UNKNOWN)
    if mode == "scale" and high > low:
        values = np.rint((occupancy - low) / (high - low) * 100).clip(0, OCCUPIED)
    values[occupancy >= high] = OCCUPIED
    values[occupancy <= low] = 0
    return values.astype(np.int8)
