"""Chooses between the kinds of model, and keeps the choice for later updates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from fleetsense.core.geometry import Array, Indices
from fleetsense.field import Field
from fleetsense.mapping import fitting
from fleetsense.mapping.grid import FloorGrid
from fleetsense.mapping.posterior import Evidence, Parameters, Posterior
from fleetsense.mapping.prior import Prior
from fleetsense.mapping.readings import PLACE, SENSOR, VALUE, Units
from fleetsense.mapping.sums import Sums

_BENEFIT_OF_WALLS = 3.0
"""Walls are taken to matter unless the likelihood's logarithm says otherwise by this much."""
_MOST_REPETITION = 10.0
_LONGEST_ECHO = 30
LATEST = 4096
"""How many readings are enough to see whether errors repeat."""


def grids_for(field: Field, walls: bool | None) -> dict[bool, FloorGrid]:
    """The grids to choose from, by whether they respect walls."""
    if walls is None:
        is_open = field.area > 0.999 * field.free.convex_hull.area
        return {kind: FloorGrid.of(field, kind) for kind in ([True] if is_open else [True, False])}
    return {bool(walls): FloorGrid.of(field, bool(walls))}


class Model:
    """All that is learnt from the readings apart from the map itself."""

    def __init__(self, grids: Mapping[bool, FloorGrid]) -> None:
        self._grids = grids
        self.walls = next(iter(grids))
        self._repetition = 1.0
        """How many readings in a row are worth one, since their errors are alike."""
        self._even: dict[bool, Parameters] = {}
        self._parameters: Parameters | None = None
        self._gains: Array | None = None

    def fit(
        self, sums: Callable[[bool], Sums], latest: Array, units: Units, offsets: Indices
    ) -> Posterior:
        """`latest` holds readings in the order in which each sensor took them."""
        fits = {walls: self._fit_evenly(walls, sums(walls)) for walls in self._grids}
        self.walls = min(fits, key=lambda w: fitting.score(fits[w]) - w * _BENEFIT_OF_WALLS)
        best = fitting.sharpened(fits[self.walls])

        grid, rows = self._grids[self.walls], latest[np.argsort(latest[:, SENSOR], kind="stable")]
        patches, shares, _ = grid.locate(rows[:, PLACE])
        fitted = (best.field[best.evidence.prior.patches[patches]] * shares).sum(axis=1)
        fitted += best.level + np.append(best.offsets, 0.0)[offsets[rows[:, SENSOR].astype(int)]]
        repetition = _repetition(units.scaled(rows[:, VALUE]) - fitted)
        if abs(math.log(repetition / self._repetition)) > 0.4:
            self._repetition = repetition
            best = fitting.sharpened(self._fit_evenly(self.walls, sums(self.walls)))
        self._parameters = best.parameters
        self._gains = None if (best.gains == 1).all() else best.gains
        return best

    def update(self, sums: Sums) -> Posterior:
        """With the parameters of the last fit."""
        assert self._parameters is not None
        evidence = self._evidence(self.walls, sums)
        if self._gains is None:
            return Posterior(evidence, self._parameters, np.ones(evidence.prior.size))
        posterior = Posterior(evidence, self._parameters, self._gains)
        self._gains = fitting.local_gains(posterior)
        return posterior

    def _fit_evenly(self, walls: bool, sums: Sums) -> Posterior:
        best = fitting.fit(self._evidence(walls, sums), self._even.get(walls))
        self._even[walls] = best.parameters
        return best

    def _evidence(self, walls: bool, sums: Sums) -> Evidence:
        if self._repetition != 1:
            sums = replace(sums, moments=sums.moments / self._repetition)
        return Evidence(Prior.of(self._grids[walls]), sums)


def _repetition(errors: Array) -> float:
    """The integrated autocorrelation, for as long as it stands out from chance."""
    if len(errors) < 100:
        return 1.0
    # A few large errors at a peak must not speak for all the readings.
    errors = errors - np.median(errors)
    limit = 4 * np.median(np.abs(errors))
    errors = errors.clip(-limit, limit)
    total, power = 1.0, float(errors @ errors)
    for shift in range(1, _LONGEST_ECHO if power else 0):
        echo = float(errors[shift:] @ errors[:-shift]) / power
        if echo < 2 / math.sqrt(len(errors)):
            break
        total += 2 * echo
    return min(total, _MOST_REPETITION, len(errors) / 100)
