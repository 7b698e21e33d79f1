"""The maps of a quantity through a mission, in bounded memory, and their form for pages."""

import base64
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.measurements.messages import QuantityMap
from fleetsense.measurements.settings import Quantity
from fleetsense.view.colours import scales_for
from fleetsense.view.map_picture import Bounds, filled

MOST_CELLS = 10_000
"""Of one map in a page. A finer one is averaged down."""
_MOST_MAPS = 240


def is_usable(estimate: QuantityMap) -> bool:
    """Anybody can publish one."""
    cells, columns = len(estimate.mean), estimate.columns
    is_whole = 0 < columns <= cells == len(estimate.deviation) and cells % columns == 0
    is_placed = 0 < estimate.resolution < math.inf and np.isfinite(estimate.origin).all()
    return bool(is_whole and is_placed and np.isfinite(estimate.mean + estimate.deviation).any())


def bounds_of(estimate: QuantityMap) -> Bounds:
    (left, bottom), (rows, columns) = estimate.origin, estimate.grid(estimate.mean).shape
    return left, bottom, left + columns * estimate.resolution, bottom + rows * estimate.resolution


def layers_of(estimate: QuantityMap) -> tuple[Array, Array]:
    """The mean and the deviation, in rows and columns."""
    return (
        estimate.grid(estimate.mean).astype(float),
        estimate.grid(estimate.deviation).astype(float),
    )


def known_cells(estimate: QuantityMap) -> tuple[Array, Array, Array]:
    """The centre, the mean and the deviation of each cell on the floor."""
    mean, deviation = layers_of(estimate)
    rows, columns = known = np.isfinite(mean + deviation).nonzero()
    centres = estimate.origin + (np.column_stack([columns, rows]) + 0.5) * estimate.resolution
    return centres, mean[known], deviation[known]


def coarser(estimate: QuantityMap, most_cells: int = MOST_CELLS) -> QuantityMap:
    factor = math.ceil(math.sqrt(len(estimate.mean) / most_cells))
    if factor == 1:
        return estimate
    mean, deviation = (_averaged(layer, factor) for layer in layers_of(estimate))
    return replace(
        estimate,
        resolution=estimate.resolution * factor,
        columns=mean.shape[1],
        mean=mean.astype(np.float32).ravel(),
        deviation=deviation.astype(np.float32).ravel(),
    )


class MapHistory:
    """Evenly spaced maps, and the latest. When they grow too many, every other one goes."""

    def __init__(self, most_cells: int) -> None:
        self.latest: QuantityMap | None = None
        self._most_cells = most_cells
        self._kept: list[QuantityMap] = []
        self._count, self._stride = 0, 1

    @property
    def maps(self) -> list[QuantityMap]:
        if self.latest is None:
            return []
        return [*(m for m in self._kept if m.time < self.latest.time), coarser(self.latest)]

    def add(self, estimate: QuantityMap) -> None:
        # The time runs back when a bag is played again.
        self.latest, self._kept = estimate, [m for m in self._kept if m.time < estimate.time]
        if self._count % self._stride == 0:
            self._kept.append(coarser(estimate))
            cells = sum(len(kept.mean) for kept in self._kept)
            if len(self._kept) > _MOST_MAPS or cells > self._most_cells:
                self._kept, self._stride = self._kept[::2], 2 * self._stride
        self._count += 1


def for_a_page(quantity: Quantity, maps: Sequence[QuantityMap]) -> dict[str, Any]:
    """The maps share their scales, so that a colour means one value throughout."""
    limits = quantity.alert.limits if quantity.alert else ()
    scales = scales_for(
        np.concatenate([m.mean for m in maps]), np.concatenate([m.deviation for m in maps]), limits
    )
    return {
        "name": quantity.name,
        "unit": quantity.unit,
        "limits": limits,
        "scales": {
            layer: asdict(scale) | {"ticks": scale.ticks}
            for layer, scale in zip(("mean", "deviation"), scales, strict=True)
        },
        "maps": [
            {
                "time": estimate.time,
                "readings": estimate.readings,
                "bounds": bounds_of(estimate),
                "columns": estimate.columns,
                **dict(zip(("mean", "deviation"), map(_packed, layers_of(estimate)), strict=True)),
            }
            for estimate in maps
        ],
    }


def _packed(layer: Array) -> dict[str, Any]:
    """One byte a cell, from the least value to the greatest."""
    layer = filled(layer)
    least, step = float(layer.min()), float(np.ptp(layer)) / 255
    levels = np.round((layer - least) / (step or 1.0)).astype(np.uint8)
    return {"least": least, "step": step, "levels": base64.b64encode(levels.tobytes()).decode()}


def _averaged(layer: Array, factor: int) -> Array:
    padded = np.pad(layer, [(0, -side % factor) for side in layer.shape], constant_values=np.nan)
    blocks = padded.reshape(len(padded) // factor, factor, -1, factor)
    known = np.isfinite(blocks)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, blocks, 0).sum(axis=(1, 3)) / known.sum(axis=(1, 3)))
