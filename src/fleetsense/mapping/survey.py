"""A map from readings that are all at hand."""

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.field import Field
from fleetsense.mapping.estimate import Estimate
from fleetsense.mapping.live_map import LiveMap


def estimate_map(
    field: Field, xy: ArrayLike, values: ArrayLike, *, walls: bool | None = None
) -> Estimate:
    live = LiveMap(field, walls=walls)
    live.add(np.arange(np.size(values)), "", xy, values)
    return live.estimate()
