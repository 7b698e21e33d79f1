"""A map that is kept current as readings arrive."""

import copy
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Array, Indices
from fleetsense.field import Field
from fleetsense.mapping.changes import find_change
from fleetsense.mapping.estimate import Estimate
from fleetsense.mapping.intake import Intake
from fleetsense.mapping.model import LATEST, Model, grids_for
from fleetsense.mapping.one_thread import one_thread
from fleetsense.mapping.posterior import Posterior
from fleetsense.mapping.readings import (
    NO_ROWS,
    OFF_THE_MAP,
    PLACE,
    SENSOR,
    TIME,
    VALUE,
    Units,
    are_numbers,
    as_rows,
)
from fleetsense.mapping.sums import Bins, Sums

_MOST_WAITING = 4096
_MOVING_PATCHES = 12
"""A sensor that has stayed in fewer gets no offset: a leak beside it would look like one."""
_MOST_OFFSETS, _MOST_COMPARED = 100, 1000
_FEWEST_UPDATES, _MOST_UPDATES = 3, 30
"""From one fit to the next."""


class LiveMap:
    """Takes readings in batches, and gives the map that they make.

    Its memory and the cost of an update follow the floor and the number of sensors, not the number
    of readings. A reading's weight halves every `half_life` seconds. `lag` is the sensors' time
    constant in seconds, and `offsets` lets moving sensors differ by a constant. For `walls`, see
    `estimate_map`.
    """

    def __init__(
        self,
        field: Field,
        *,
        half_life: float = math.inf,
        lag: float = 0.0,
        walls: bool | None = None,
        offsets: bool = True,
    ) -> None:
        if not half_life > 0:
            raise InputError(f"the half-life must be more than 0 seconds, not {half_life}")
        if not 0 <= lag < math.inf:
            raise InputError(f"the lag must be 0 seconds or more, not {lag}")
        self._field, self._half_life, self._with_offsets = field, half_life, offsets
        grids = grids_for(field, walls)
        self._bins = {kind: Bins(grid, half_life) for kind, grid in grids.items()}
        self._model, self._intake = Model(grids), Intake(lag)
        self._units: Units | None = None
        self._is_flat = True
        """Whether every value has been the same, so that their scale is still unknown."""
        self._waiting: list[Array] = []
        self._waiting_count = 0
        self._latest: Array = NO_ROWS
        self._estimate = Estimate.blank(field)
        self._estimated: float | None = None
        """The time for which the estimate holds, if no reading has come since."""
        self._fitted_count, self._fitted_noise, self._updates = 0, 0.0, 0

    @property
    def left_out(self) -> Counter[tuple[str, str]]:
        """How many readings were 'not a number', 'off the map', 'wild' or 'stuck', by source."""
        self._take_waiting()
        return self._intake.left_out

    def add(
        self, times: ArrayLike, sources: str | Sequence[str], xy: ArrayLike, values: ArrayLike
    ) -> None:
        """`sources` names the sensor of all the readings, or of each. Any order will do."""
        rows, names = as_rows(xy, values, times), self._intake.names
        if not isinstance(sources, str) and len(sources) != len(rows):
            raise InputError(
                f"there are {len(rows)} places but {len(sources)} sources; give one for each"
            )
        if isinstance(sources, str):
            rows[:, SENSOR] = names.setdefault(sources, len(names))
        else:
            listed = sources.tolist() if isinstance(sources, np.ndarray) else sources
            index = {s: names.setdefault(str(s), len(names)) for s in dict.fromkeys(listed)}
            rows[:, SENSOR] = [index[source] for source in listed]
        if len(rows):
            self._waiting.append(rows)
            self._waiting_count += len(rows)
        if self._waiting_count >= _MOST_WAITING:
            self._take_waiting()

    def flush(self) -> None:
        """Takes the last readings too, which wait for later ones to confirm them."""
        self._take_waiting()
        self._take(self._intake.flush())
        self._estimated = None

    def release(self, has_left: Callable[[str], bool], now: float) -> None:
        """Frees what is kept for sources that have left. Their readings count until they fade."""
        if gone := [index for name, index in self._intake.names.items() if has_left(name)]:
            self._take_waiting()
            if len(last := self._intake.close(gone)):
                self._take(last)
                self._estimated = None
            for bins in self._bins.values():
                if (faded := np.isin(bins.sensors, gone) & bins.have_faded(now)).any():
                    bins.drop(faded)

    def estimate(self, now: float | None = None) -> Estimate:
        """The map at this time, by default that of the latest readings."""
        self._take_waiting()
        first = self._intake.first_readings()
        if self._half_life == math.inf:
            now = 0.0
        elif now is None:
            # Not the very latest, which one wrong stamp would put far ahead.
            stamps = np.sort(np.concatenate([self._latest[:, TIME], first[:, TIME]]))
            now = float(stamps[-min(3, 1 + len(stamps) // 10)]) if len(stamps) else 0.0
        if self._estimated != now:
            self._estimate, self._estimated = self._solve(now, first), now
        return self._estimate

    def _take_waiting(self) -> None:
        if not self._waiting:
            return
        rows = np.vstack(self._waiting)
        self._waiting, self._waiting_count, self._estimated = [], 0, None
        usable = are_numbers(rows)
        self._intake.leave_out(rows[~usable], "not a number")
        rows = rows[usable]
        near = next(iter(self._bins.values())).grid.gaps(rows[:, PLACE]) <= OFF_THE_MAP
        self._intake.leave_out(rows[~near], "off the map")
        if near.any():
            self._take(self._intake.add(rows[near]))

    def _take(self, rows: Array) -> None:
        if not len(rows):
            return
        units = self._units_for(rows[:, VALUE])
        self._forget_outdated(rows, units)
        for bins in self._bins.values():
            bins.add(rows, units)
        newest = rows[np.argsort(rows[:, TIME], kind="stable")[-LATEST:]]
        self._latest = np.vstack([self._latest, newest])[-LATEST:].copy()

    def _units_for(self, values: Array) -> Units:
        """The first values set the zero, and the step grows to hold all."""
        units = self._units or Units.of(values)
        step = float(np.abs(values - units.zero).max())
        if step and (self._is_flat or step > 1e3 * units.step):
            for bins in self._bins.values():
                bins.rescale(0.0 if self._is_flat else units.step / step)
            units, self._is_flat = Units(units.zero, step), False
        self._units = units
        return units

    def _forget_outdated(self, rows: Array, units: Units) -> None:
        known = self._estimate
        if self._half_life == math.inf or not known.readings:
            return
        offsets = np.array([known.offsets.get(name, 0.0) for name in self._intake.names])
        old = next(iter(self._bins.values())).means(units)
        if change := find_change(rows[-_MOST_COMPARED:], self._latest, old, known, offsets):
            for bins in self._bins.values():
                bins.drop(change.outdates(bins.means(units)))
            self._latest = self._latest[~change.outdates(self._latest)]

    @one_thread()
    def _solve(self, now: float, first: Array) -> Estimate:
        if self._units is None and not len(first):
            return Estimate.blank(self._field)
        units = self._units or Units.of(first[:, VALUE])
        offsets = self._offsets()

        def sums(walls: bool) -> Sums:
            bins = self._bins[walls]
            if len(first):
                bins = copy.copy(bins)
                bins.add(first, units)
            return bins.sums(now, offsets)

        current = sums(self._model.walls)
        if not len(current.patches):
            return Estimate.blank(self._field)
        count = self._intake.taken + len(first)
        posterior = self._updated(current, count, units)
        if posterior is None:
            recent = self._latest[self._latest[:, TIME] > now - self._half_life / 2]
            posterior = self._model.fit(sums, recent, units, offsets)
            self._fitted_count, self._updates = count, 0
            self._fitted_noise = units.step * math.sqrt(posterior.variance)
        names = list(self._intake.names)
        moving = tuple(names[sensor] for sensor in np.flatnonzero(offsets >= 0))
        estimate = Estimate.of(self._field, self._model.walls, posterior, units, count, moving)
        return replace(estimate, noise=estimate.noise / self._intake.noise_gain)

    def _updated(self, sums: Sums, count: int, units: Units) -> Posterior | None:
        """The map with the last fit's parameters, unless it is time for another fit."""
        has_news = count != self._estimate.readings
        self._updates += has_news
        if self._updates > _MOST_UPDATES or count > 2 * self._fitted_count:
            return None
        try:
            posterior = self._model.update(sums, has_news)
        except np.linalg.LinAlgError:
            return None
        change = units.step * math.sqrt(posterior.variance) / self._fitted_noise
        is_early = self._updates < _FEWEST_UPDATES and change < 2
        return posterior if is_early or not has_news or 0.8 < change < 1.15 else None

    def _offsets(self) -> Indices:
        """Each sensor's place among those that have an offset, or -1."""
        sensors = next(iter(self._bins.values())).sensors
        patches = np.bincount(sensors, minlength=len(self._intake.names))
        moving = patches >= _MOVING_PATCHES
        moving[np.argsort(-patches, kind="stable")[_MOST_OFFSETS:]] = False
        moving &= self._with_offsets and moving.sum() > 1
        return np.where(moving, moving.cumsum() - 1, -1)
