"""The readings of one quantity, and the map that they make."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from fleetsense.core.geometry import Array
from fleetsense.field import Field
from fleetsense.mapping import Estimate, LiveMap, estimate_map

Warn = Callable[[str], object]

_LEAST_MARGIN = 0.5
_STRAY = 5.0
"""In the width of the box that holds nearly all the readings."""


@dataclass(frozen=True)
class Series:
    """Readings of one quantity, in the order in which they were written."""

    name: str
    unit: str
    sensors: Sequence[str]
    xy: Array
    values: Array
    times: Array | None
    """None if they are unknown."""


def floor_around(xy: Array) -> Field:
    """For readings that come without a map: their convex hull, with a margin."""
    low, high = np.percentile(xy, [2, 98], axis=0, method="nearest")
    reach = _STRAY * max((high - low).max(), 2 * _LEAST_MARGIN)
    hull = shapely.multipoints(
        xy[((xy > low - reach) & (xy < high + reach)).all(axis=1)]
    ).convex_hull
    return Field(hull.buffer(max(_LEAST_MARGIN, hull.length / 100), quad_segs=4))


def estimate_series(
    field: Field, series: Series, walls: bool | None, lag: float, half_life: float
) -> tuple[Estimate, Counter[tuple[str, str]]]:
    """The map, and how many readings of each sensor were left out for each reason."""
    if series.times is None and len(set(series.sensors)) == 1:
        estimate = estimate_map(field, series.xy, series.values, walls=walls)
        missing = len(series.values) - estimate.readings
        return estimate, +Counter({(series.sensors[0], "wild or off the map"): missing})
    times = np.arange(len(series.values)) if series.times is None else series.times
    live = LiveMap(field, half_life=half_life or math.inf, lag=lag, walls=walls)
    live.add(times, series.sensors, series.xy, series.values)
    live.flush()
    return live.estimate(), live.left_out
