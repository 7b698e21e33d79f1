"""Posts on open ground: descend on coverage and driving together, from several starts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from fleetsense.core.geometry import Array, norms
from fleetsense.deploy.scout.layouts import assign, staggered_rows
from fleetsense.deploy.scout.objectives import STEPS_A_CELL, ExactEnergy, SampledEnergy, SampledLoss
from fleetsense.deploy.scout.task import Task
from fleetsense.deploy.scout.work import Objective, Work, descend
from fleetsense.deploy.sensing import weigh
from fleetsense.field.shapes import rings

_MANY = 400
"""With more robots than this, only one starting layout is tried."""
_ROUNDING = 0.02
"""In spacings: rounds off the cost of driving at zero, so that it has a gradient."""
_MOST_SAMPLES = 150_000


@dataclass(frozen=True)
class _Layout:
    """One candidate set of posts."""

    score: float
    sites: Array
    heading: float
    stretch: Array


def plan_open_ground(task: Task) -> Work[tuple[Array, Array]]:
    return _OpenGround(task).plan()


class _OpenGround:
    """Coordinates count from the field's corner. Sites are the robots', then the fixed posts."""

    def __init__(self, task: Task) -> None:
        self._task, space = task, task.roadmap.space
        self._corner, self._count = np.array(space.shape.bounds[:2]), task.count
        self._origins, self._fixed = task.origins - self._corner, task.fixed - self._corner
        self._exact = task.roadmap.is_convex and task.importance is None
        each = 4 if self._exact and task.sensor.is_round else 120
        samples = max(min(max(each * task.count, 1000), _MOST_SAMPLES), 4 * task.count)
        places = space.lattice(math.sqrt(space.shape.area / samples))
        self._places, self._weights = places - self._corner, weigh(task.importance, places)
        self._cost = STEPS_A_CELL * task.count if self._exact else 2.0 * len(places)
        self._scale = 0.0

    def plan(self) -> Work[tuple[Array, Array]]:
        sensor, layouts = self._task.sensor, []
        # Directional sensors that all face one way are round ones in a stretched space.
        for heading in (0.0,) if sensor.is_round else (0.0, math.pi / 2):
            ratio = math.sqrt(sensor.a / sensor.b)
            stretch = np.array([1 / ratio, ratio] if heading else [ratio, 1 / ratio])
            energy = self._energy(stretch)
            for start in self._starts(stretch):
                sites, score = yield from self._settle(energy, start)
                layouts.append(_Layout(score, sites, heading, stretch))
        best = min(layouts, key=lambda layout: layout.score)
        sites, headings = best.sites, np.full(self._count, best.heading)
        if not sensor.is_round:
            sites, headings = yield from self._turn_each(best)
        robots = len(self._origins)
        return sites[:robots] + self._corner, headings[:robots]

    def _energy(self, stretch: Array) -> Objective:
        space = self._task.roadmap.space
        plain: Objective = SampledEnergy(self._places * stretch, self._weights)
        if self._exact:
            region = (rings(space.shape)[0] - self._corner) * stretch
            plain = ExactEnergy(region, space.shape.area, self._count)

        def energy(sites: Array) -> tuple[float, Array]:
            value, gradient = plain(sites * stretch)
            return value, gradient * stretch

        return energy

    def _starts(self, stretch: Array) -> Iterator[Array]:
        task, few = self._task, self._count <= _MANY
        keeps_shape = task.repair or len(self._fixed)
        variants = [(0, 0), (1, 0), (0, -1), (1, -1)] if few else [] if keeps_shape else [(0, 0)]
        starts = [
            # Sites are best spread as the root of the importance.
            staggered_rows(
                self._places * stretch, np.sqrt(self._weights), self._count, axis, extra_rows
            )
            / stretch
            for axis, extra_rows in variants
        ]
        for start in starts:
            for post in self._fixed:
                start = np.delete(start, norms(start - post).argmin(), axis=0)
            yield self._jittered(start)
        if few or keeps_shape:
            yield self._jittered(self._origins)

    def _jittered(self, sites: Array) -> Array:
        """Adds noise: the descent cannot separate sites that coincide or lie in a line."""
        noise = self._task.rng.normal(scale=0.003 * self._task.spacing, size=sites.shape)
        return np.vstack([sites + noise, self._fixed])

    def _settle(self, energy: Objective, sites: Array) -> Work[tuple[Array, float]]:
        robots, score = len(self._origins), math.inf
        # Scores are in units of the energy of a hexagonal lattice, or of the first guess.
        self._scale = self._scale or min(energy(sites)[0], 0.16 * self._task.spacing**2)
        objective = self._with_driving(energy, self._scale)
        rate = self._count * self._scale / 2
        for steps in (15, 100) if self._count <= _MANY else (60,):
            order = yield from assign(self._origins, sites[:robots], cdist)
            sites = np.vstack([sites[order], self._fixed])
            sites, score = yield from descend(objective, sites, rate, steps, 2e-5, self._cost)
        return sites, score

    def _with_driving(self, coverage: Objective, scale: float) -> Objective:
        robots, spacing = len(self._origins), self._task.spacing
        price = self._task.thrift / (spacing * self._count)

        def objective(poses: Array) -> tuple[float, Array]:
            value, gradient = coverage(poses)
            drives = poses[:robots, :2] - self._origins
            lengths = np.sqrt(np.square(drives).sum(axis=1) + (_ROUNDING * spacing) ** 2)
            gradient = gradient / scale
            gradient[:robots, :2] += price * drives / lengths[:, None]
            gradient[robots:, :2] = 0.0
            return value / scale + price * float(lengths.sum()), gradient

        return objective

    def _turn_each(self, layout: _Layout) -> Work[tuple[Array, Array]]:
        """Frees the headings, and descends on the true coverage."""
        lever, stretch = self._task.spacing / 2, layout.stretch
        stretched = self._places * stretch, layout.sites * stretch
        loss = SampledLoss(self._places, self._weights, self._task.sensor, stretched, lever)
        poses = np.column_stack([layout.sites, np.full(self._count, layout.heading * lever)])
        value, gradient = loss(poses)
        if value > 0 and gradient.any():
            objective = self._with_driving(loss, value)
            rate = self._count * self._task.spacing**2 * 0.05
            poses, _ = yield from descend(objective, poses, rate, 60, 2e-5, 4.0 * len(self._places))
        return poses[:, :2], poses[:, 2] / lever
