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
_FITS_ON_TRUST = 5
"""Once walls have clearly won, so many fits do without the comparison."""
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
        self._variance = 1.0
        self._fits_to_skip = 0

    def fit(
        self, sums: Callable[[bool], Sums], latest: Array, units: Units, offsets: Indices
    ) -> Posterior:
        """`latest` holds readings in the order in which each sensor took them."""
        best = self._choose(sums)
        grid, rows = self._grids[self.walls], latest[np.argsort(latest[:, SENSOR], kind="stable")]
        patches, shares, _ = grid.locate(rows[:, PLACE])
        fitted = (best.field[best.evidence.prior.patches[patches]] * shares).sum(axis=1)
        fitted += best.level + np.append(best.offsets, 0.0)[offsets[rows[:, SENSOR].astype(int)]]
        repetition = _repetition(units.scaled(rows[:, VALUE]) - fitted)
        if abs(math.log(repetition / self._repetition)) > 0.4:
            self._repetition = repetition
            best = fitting.sharpened(self._fit_evenly(self.walls, sums(self.walls)))[0]
        self._gains = None if (best.gains == 1).all() else best.gains
        if self._gains is None:
            best = fitting.modest(best)
        self._parameters, self._variance = best.parameters, best.variance
        return best

    def update(self, sums: Sums, has_news: bool) -> Posterior:
        """With the parameters of the last fit."""
        assert self._parameters is not None
        evidence = self._evidence(self.walls, sums)
        gains = np.ones(evidence.prior.size) if self._gains is None else self._gains
        posterior = Posterior(evidence, self._parameters, gains)
        if not has_news:
            # Readings that only grow older say nothing new about the noise.
            posterior.variance = self._variance
        elif self._gains is not None:
            self._gains = fitting.local_gains(posterior)
        self._variance = posterior.variance
        return posterior

    def _choose(self, sums: Callable[[bool], Sums]) -> Posterior:
        self.walls = next(iter(self._grids))
        even = self._fit_evenly(self.walls, sums(self.walls))
        best, score = fitting.sharpened(even)
        self._fits_to_skip -= 1
        if len(self._grids) > 1 and self._fits_to_skip < 0:
            self._even.setdefault(False, even.parameters)
            rival = self._fit_evenly(False, sums(False), fitting.score(even))
            rivals_score = fitting.score(rival)
            if rivals_score < fitting.score(even) + fitting.HOPELESS:
                rival, rivals_score = fitting.sharpened(rival)
            if rivals_score < score - _BENEFIT_OF_WALLS:
                self.walls, best = False, rival
            elif rivals_score > score + fitting.HOPELESS:
                self._fits_to_skip = _FITS_ON_TRUST
        return best

    def _fit_evenly(self, walls: bool, sums: Sums, rival: float = math.inf) -> Posterior:
        best = fitting.fit(self._evidence(walls, sums), self._even.get(walls), rival)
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
