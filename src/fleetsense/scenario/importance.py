"""A scenario's importance map: Gaussian peaks or an image, and whether more is learnt."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fleetsense.core.errors import InputError
from fleetsense.core.yaml_file import YamlFile
from fleetsense.deploy.scout.planner import MOST_SURVEYED
from fleetsense.deploy.sensing import Importance, gaussians, picture
from fleetsense.deploy.settings import SCOUT
from fleetsense.field import Field
from fleetsense.field.picture import open_picture

_DEFAULT_FLOOR = 0.05
_MOST_PIXELS = 25_000_000


def image_path(file: YamlFile) -> Path | None:
    spec = file.data.get("importance", {})
    return file.resolve(["importance", "image"], spec["image"]) if "image" in spec else None


def read_importance(file: YamlFile, field: Field) -> Importance | None:
    spec = file.data.get("importance")
    if spec is None:
        return None
    if "learn" in spec and not spec.keys() & {"image", "peaks"}:
        for key in sorted(spec.keys() - {"learn"}):
            raise file.error(["importance", key], "goes with peaks or image; add one, or remove it")
        return None
    if ("image" in spec) == ("peaks" in spec):
        raise file.error(["importance"], "give either peaks or image, or learn: true")
    floor, path = float(spec.get("floor", _DEFAULT_FLOOR)), image_path(file)
    try:
        if path is None:
            peaks = [(p["x"], p["y"], p["sigma"], p.get("height", 1)) for p in spec["peaks"]]
            return gaussians(peaks, floor)
        return picture(_brightness(path), spec.get("bounds", field.bounds), floor)
    except InputError as error:
        raise file.error(["importance"], str(error)) from error


def is_learnt(file: YamlFile) -> bool:
    return bool(file.data.get("importance", {}).get("learn", False))


def learning_warnings(file: YamlFile, algorithm: str, robots: int) -> Iterator[str]:
    if not is_learnt(file):
        return
    place = file.locate(["importance", "learn"])
    if algorithm != SCOUT:
        yield (
            f"{place}: only scout's posts follow the events, so under '{algorithm}' nothing is "
            "learnt; set deploy.algorithm to scout, or remove learn"
        )
    elif robots > MOST_SURVEYED:
        yield f"{place}: the posts of over {MOST_SURVEYED} robots do not follow the events"


def _brightness(path: Path) -> np.ndarray:
    """From 0 to 1, with the brightest pixel at 1 and transparent ones at 0."""
    try:
        with open_picture(path, _MOST_PIXELS) as image:
            if image.mode.startswith(("I", "F")):
                grey = np.array(image, dtype=float)
            else:
                grey = np.array(image.convert("RGBA").convert("LA")).prod(axis=2, dtype=float)
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path} is no image that can be read ({error}); use a PNG") from error
    return np.asarray(grey / max(grey.max(), 1e-12))
