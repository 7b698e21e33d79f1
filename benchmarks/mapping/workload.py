"""A gas in the house, robots that tour it, and the Gaussian process to compare with."""

import warnings
from functools import cache

import numpy as np
from places import scenario_in
from scipy import sparse
from scipy.signal import lfilter
from scipy.sparse.linalg import spsolve

from fleetsense.core.geometry import path_length, points_along
from fleetsense.deploy.patrol.tour import shortest_round
from fleetsense.mapping import FloorGrid

ROBOTS, SPEED, NOISE = 4, 0.22, 0.1
_SOURCES, _REACH = 3, 3.0
_FITTED_ON = 600


@cache
def house():
    """Its field, the space that a Burger reaches, a round through it, and a fine grid."""
    scenario = scenario_in("house", robots={"count": 1})
    field, space = scenario.field, scenario.roadmap.space
    stops = space.lattice(1.0)
    stops = stops[list(shortest_round(field.distances(stops, stops, space.radius)))]
    legs = zip(stops, np.roll(stops, -1, axis=0), strict=True)
    tour = np.vstack([field.path(start, end, space.radius) for start, end in legs])
    return field, space, tour, FloorGrid(field, 0.1)


def gas_of(seed: int):
    """A steady diffusion from three sources, in its standard deviations over the floor."""
    _, space, _, grid = house()
    rng, sources = np.random.default_rng([seed, 0]), np.zeros(len(grid))
    sources[grid.cells(space.random_places(_SOURCES, rng))] = rng.uniform(0.5, 1, _SOURCES)
    values = spsolve(sparse.diags(grid.areas / _REACH**2).tocsc() + grid.laplacian(), sources)
    values /= grid.interpolate(values, space.lattice(0.2)).std()
    return lambda xy: grid.interpolate(values, xy)


def touring(gas, seed: int, seconds: int, start: int = 0, lag: float = 0.0, offset: float = 0.0):
    """The times, robots, places and values of Burgers that read once a second, in order of time."""
    tour, rng = house()[2], np.random.default_rng([seed, 1, start])
    steps = 5 if lag else 1
    times, length = start + np.arange(seconds * steps) / steps, path_length(tour)
    parts = []
    for robot, own in enumerate(offset * np.linspace(-1, 1, ROBOTS)):
        xy = points_along(tour, (SPEED * times + robot * length / ROBOTS) % length)
        values = gas(xy)
        if lag:
            kept = np.exp(-1 / (steps * lag))
            values = lfilter([1 - kept], [1, -kept], values, zi=[kept * values[0]])[0]
        values = values[::steps] + own + rng.normal(0, NOISE, seconds)
        parts.append((times[::steps], np.full(seconds, f"robot{robot + 1}"), xy[::steps], values))
    return [np.stack(c, axis=1).reshape(-1, *c[0].shape[1:]) for c in zip(*parts, strict=True)]


def gaussian_process(xy, values):
    """Not yet given the readings. Its kernel is fitted to some, as all would take many minutes."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    some = np.random.default_rng(0).permutation(len(xy))[:_FITTED_ON]
    kernel = ConstantKernel() * Matern(2.0, nu=1.5) + WhiteKernel(0.1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fitted = GaussianProcessRegressor(kernel, normalize_y=True).fit(xy[some], values[some])
    return GaussianProcessRegressor(fitted.kernel_, optimizer=None, normalize_y=True)
