"""A map from readings that are all at hand."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.field import Field
from fleetsense.mapping.estimate import Estimate
from fleetsense.mapping.model import LATEST, Model, grids_for
from fleetsense.mapping.one_thread import one_thread
from fleetsense.mapping.outliers import wild_among
from fleetsense.mapping.readings import OFF_THE_MAP, PLACE, VALUE, Units, are_numbers, as_rows
from fleetsense.mapping.sums import Bins


@one_thread()
def estimate_map(
    field: Field, xy: ArrayLike, values: ArrayLike, *, walls: bool | None = None
) -> Estimate:
    """The quantity over the whole floor, from readings at (n, 2) places. It fits itself.

    `walls` says whether walls stop the quantity, as they stop a gas but not radio; by default the
    readings decide. Readings that are NaN, wild or far off the floor are left out. Keep them in
    the order in which they were taken, so that errors which last a while can be recognised.
    """
    if not isinstance(field, Field):
        raise InputError(
            "field must be a Field, such as Field.rectangle(6, 4) or Field.from_map(...)"
        )
    rows = as_rows(xy, values)
    rows = rows[are_numbers(rows)]
    if not len(rows):
        return Estimate.blank(field)
    grids = grids_for(field, walls)
    gaps = next(iter(grids.values())).gaps(rows[:, PLACE])
    if gaps.min() > OFF_THE_MAP:
        raise InputError(
            f"no reading lies on the floor, and the nearest is {gaps.min():.3g} m from it; "
            "give the places in metres, in the frame of the map"
        )
    rows = rows[gaps <= OFF_THE_MAP]
    rows = rows[~wild_among(rows)]

    units, nobody = Units.of(rows[:, VALUE]), np.array([-1])
    sums = {}
    for kind, grid in grids.items():
        bins = Bins(grid)
        bins.add(rows, units)
        sums[kind] = bins.sums(0.0, nobody, most=math.inf)
    model = Model(grids)
    posterior = model.fit(sums.__getitem__, rows[-LATEST:], units, nobody)
    return Estimate.of(field, model.walls, posterior, units, len(rows))
