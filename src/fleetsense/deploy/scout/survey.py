"""A map as weighted places, with the travel distance between every two."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from fleetsense.core.geometry import Array
from fleetsense.deploy.scout.work import Work
from fleetsense.deploy.sensing import Importance, weigh
from fleetsense.field import Roadmap
from fleetsense.field.space import Space

_STRAIGHT_REACH = 3.3
"""In steps of the lattice. Longer straight ways are made of these, which adds at most 1.3%."""
_PAIRS_A_SLICE = 15_000


@dataclass(frozen=True)
class Survey:
    """Sample places of the field, their weights, and the distances between them."""

    places: Array
    shares: Array
    squared: Array
    """Travel distances, squared."""


def survey(roadmap: Roadmap, importance: Importance | None, wanted: int) -> Work[Survey]:
    step = math.sqrt(roadmap.space.shape.area / wanted)
    places = roadmap.space.lattice(step)
    # A lattice can miss corridors that are narrower than its step.
    while len(places) < 0.7 * wanted:
        step *= 0.85
        places = roadmap.space.lattice(step)
    weights = _ground_near(places, step, roadmap.space, importance)
    if roadmap.is_convex:
        return Survey(places, weights / weights.sum(), cdist(places, places, "sqeuclidean"))
    lengths = yield from (_table if roadmap.is_exact else _rough_table)(roadmap, places, step)
    lengths[np.isinf(lengths)] = 2 * lengths[np.isfinite(lengths)].max()
    return Survey(places, weights / weights.sum(), np.square(lengths))


def _rough_table(roadmap: Roadmap, places: Array, step: float) -> Work[Array]:
    lengths = np.empty((len(places), len(places)))
    for _ in roadmap.fill_roughly(lengths, places, _STRAIGHT_REACH * step):
        yield 3 * _PAIRS_A_SLICE
    return lengths


def _table(roadmap: Roadmap, places: Array, step: float) -> Work[Array]:
    links, batch = [], max(1, _PAIRS_A_SLICE // len(places))
    for first in range(0, len(places), batch):
        links.append(roadmap.links_of(places, slice(first, first + batch), _STRAIGHT_REACH * step))
        yield 3 * _PAIRS_A_SLICE
    graph, first_place = roadmap.graph_with(places, links)
    lengths = np.empty((len(places), len(places)))
    for first in range(0, len(places), batch):
        sources = first_place + np.arange(len(places))[first : first + batch]
        lengths[first : first + batch] = dijkstra(graph, indices=sources)[:, first_place:]
        yield 3 * _PAIRS_A_SLICE
    return lengths


def _ground_near(places: Array, step: float, space: Space, importance: Importance | None) -> Array:
    """Each place stands for the floor round it, which runs right up to the walls."""
    floor = Space(space.free, 0.0).lattice(step / 3)
    gaps, nearest = KDTree(places).query(floor)
    near = gaps < step + 2 * space.radius
    near[near] = space.in_sight(places[nearest[near]], floor[near])
    ground = np.bincount(nearest[near], weigh(importance, floor[near]), len(places))
    return np.asarray(ground + 1e-6 * ground.max(initial=1e-9))
