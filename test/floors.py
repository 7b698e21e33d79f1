"""A small floor with a gas on it, and robots that drive round it."""

import numpy as np
from scipy import sparse
from scipy.signal import lfilter
from scipy.sparse.linalg import spsolve

from fleetsense import Field
from fleetsense.core.geometry import path_length, points_along
from fleetsense.mapping import FloorGrid

ROOMS = Field.rectangle(8, 4, [[(3.98, 0), (4.02, 0), (4.02, 3), (3.98, 3)]])
"""Two rooms. The wall between them is thinner than a cell, and has a door at the top."""
LEAK = (3.4, 1.0)
PLACES = ROOMS.roadmap().space.lattice(0.2)
NOISE = 0.1

_LEFT = [
    (3.4, 3.5),
    (3.4, 0.4),
    (2.4, 0.4),
    (2.4, 2.7),
    (1.4, 2.7),
    (1.4, 0.4),
    (0.4, 0.4),
    (0.4, 3.5),
]
_ROUND = np.array([*_LEFT, *((8 - x, y) for x, y in reversed(_LEFT)), _LEFT[0]])
_FINE = FloorGrid(ROOMS, 0.2)
_SOURCES = np.eye(1, len(_FINE), _FINE.cells(LEAK)[0])[0]
_GAS = spsolve(sparse.csc_matrix(sparse.diags(_FINE.areas / 9) + _FINE.laplacian()), _SOURCES)
_GAS /= _GAS.std()


def gas(xy):
    """Its standard deviation over the floor is 1."""
    return _FINE.interpolate(_GAS, xy)


def error(estimate, truth=gas):
    return np.sqrt(np.mean((estimate.at(PLACES)[0] - truth(PLACES)) ** 2))


def drive(robot=0, seconds=240, truth=gas, lag=0.0, noise=NOISE, start=0.0):
    """The times, places and values of a Burger that reads once a second."""
    times, length = start + np.arange(seconds * 5) / 5, path_length(_ROUND)
    xy = points_along(_ROUND, (0.22 * times + robot * length / 3) % length)
    values = truth(xy)
    if lag:
        kept = np.exp(-0.2 / lag)
        values = lfilter([1 - kept], [1, -kept], values, zi=[kept * values[0]])[0]
    errors = np.random.default_rng([robot, int(start)]).normal(0, noise, seconds)
    return times[::5], xy[::5], values[::5] + errors
