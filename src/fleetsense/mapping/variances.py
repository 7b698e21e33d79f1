"""How uncertain a map will be, from where it is measured alone."""

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.mapping.banded import Cholesky
from fleetsense.mapping.grid import FloorGrid
from fleetsense.mapping.one_thread import one_thread
from fleetsense.mapping.prior import Prior


@one_thread()
def variances(grid: FloorGrid, reach: float, precisions: Array) -> Array:
    """Of each cell, given the precision of the readings in each. With none it is about 1."""
    prior = Prior.of(grid)
    ranks = np.empty(len(grid), dtype=np.intp)
    ranks[grid.patches] = prior.patches
    diagonal = ranks * (prior.width + 1)
    band = prior.precision(reach, prior.source_variances(reach) / prior.far_variance(reach))
    band[diagonal] += precisions
    found: Array = Cholesky(band, prior.width).inverse()[diagonal]
    return found
