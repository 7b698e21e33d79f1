"""A field as a grid, and as the files of a Nav2 map."""

import io
from pathlib import Path

import numpy as np
import yaml
from PIL import Image, PngImagePlugin

from fleetsense.core.geometry import XY, Mask
from fleetsense.field.field import Field

_RESOLUTION = 0.05


def free_cells(field: Field, most_across: int) -> tuple[Mask, float, XY]:
    """The cells, bottom row first and with a border; their side; and the lower left corner."""
    left, bottom, right, top = field.bounds
    step = max(_RESOLUTION, max(right - left, top - bottom) / most_across)
    xs = np.arange(left - step / 2, right + step, step)
    ys = np.arange(bottom - step / 2, top + step, step)
    free = field.is_free(np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2))
    return free.reshape(len(ys), len(xs)), step, (left - step, bottom - step)


def map_files(field: Field, path: Path, comment: str) -> dict[Path, bytes]:
    free, step, corner = free_cells(field, most_across=4000)
    picture, note = io.BytesIO(), PngImagePlugin.PngInfo()
    note.add_text("Comment", comment)
    Image.fromarray(np.where(free[::-1], 254, 0).astype(np.uint8)).save(
        picture, "PNG", pnginfo=note
    )
    image = path.with_suffix(".png")
    keys = {"image": image.name, "mode": "trinary", "resolution": step, "origin": [*corner, 0.0]}
    keys |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    text = yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return {path: f"# {comment}\n{text}".encode(), image: picture.getvalue()}
