import itertools

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.spatial.distance import cdist
from support import box

from fleetsense import Field, InputError, make_dispatcher
from fleetsense.dispatch.planners.clustering import cluster_events
from fleetsense.dispatch.planners.pair_matching import pair_matching
from fleetsense.dispatch.planners.tour import open_tour

FIELD = Field.rectangle(450, 300)


def test_the_order_of_events_changes_the_matching():
    """The counterexample to the thesis' Theorem 1."""
    weights = np.array([[2.0, 3, 6], [1, 4, 9], [7, 5, 8]])
    assert pair_matching(weights) == {0: 2, 1: 1, 2: 0}
    assert pair_matching(weights[[1, 0, 2]]) == {1: 2, 0: 0, 2: 1}


def test_equal_weights_do_not_stall_the_bound():
    assert sorted(pair_matching(np.array([[1.0, 1.0], [5.0, 5.0]])).values()) == [0, 1]


def test_the_matching_is_as_large_as_any():
    rng = np.random.default_rng(0)
    for _ in range(200):
        weights = np.where(rng.random((5, 6)) < 0.6, np.inf, rng.random((5, 6)))
        matching = pair_matching(weights)
        largest = maximum_bipartite_matching(csr_matrix(np.isfinite(weights)))
        assert len(set(matching.values())) == len(matching) == (largest >= 0).sum()
        assert all(np.isfinite(weights[pair]) for pair in matching.items())


def test_loads_are_more_even_than_in_the_cheapest_matching():
    rng = np.random.default_rng(1)
    ours, cheapest = [], []
    for _ in range(30):
        weights = cdist(*rng.uniform((0, 0), (450, 300), (2, 40, 2)))
        ours.append(np.std([weights[pair] for pair in pair_matching(weights).items()]))
        cheapest.append(np.std(weights[linear_sum_assignment(weights)]))
    assert np.mean(ours) < np.mean(cheapest)


@pytest.mark.parametrize("seed", range(5))
def test_split_and_merge_ends_as_single_linkage(seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100, (30, 2))
    labels = fcluster(linkage(xy, "single"), 6, "maxclust")
    expected = {tuple(np.flatnonzero(labels == label)) for label in set(labels)}
    assert set(map(tuple, cluster_events(xy, cdist(xy, xy), 6, rng))) == expected


def test_a_tour_undoes_the_nearest_neighbours_mistake():
    xy = np.array([[0, 0], [1, 0], [-1.5, 0], [5, 0]])
    assert open_tour(cdist(xy, xy), 0) == [0, 2, 1, 3]


def test_the_objective_decides_between_a_near_and_a_fresh_robot():
    robots, energy, events = [(10, 10), (40, 10)], [500, 3000], [(20, 10)]
    assert make_dispatcher("centralsd", FIELD).plan(robots, energy, events).routes == [[0], []]
    remaining = make_dispatcher("centralsd", FIELD, objective="remaining")
    assert remaining.plan(robots, energy, events).routes == [[], [0]]


def test_each_robot_tours_a_cluster_from_its_nearest_event():
    events = [(30, 10), (400, 290), (10, 10), (420, 290), (20, 10)]
    plan = make_dispatcher("centralsd", FIELD).plan([(0, 0), (450, 300)], 3960, events)
    assert plan.routes == [[2, 4, 0], [3, 1]]


def test_costs_are_travel_distances():
    field = Field.rectangle(10, 10, [box(4.9, 0, 5.1, 9), box(8, 8, 9, 9)])
    plan = make_dispatcher("centralsd", field).plan([(4, 1), (9, 5)], 1e3, [(6, 1), (8.5, 8.5)])
    assert (plan.routes, plan.unserved) == ([[], [0]], [1])


@pytest.mark.parametrize("objective", ["consumed", "remaining"])
def test_no_route_exceeds_a_battery_and_no_event_is_lost(objective):
    rng = np.random.default_rng(2)
    dispatcher = make_dispatcher("centralsd", FIELD, 8.27, objective=objective)
    for robot_count, event_count in list(itertools.product([0, 1, 3, 8], [0, 1, 5, 20])) * 5:
        robots = rng.uniform(0, 300, (robot_count, 2))
        # Rounding makes some events coincide.
        events = rng.uniform(0, 300, (event_count, 2)).round(-2)
        energy = rng.uniform(0, 3000, robot_count)
        plan = dispatcher.plan(robots, energy, events)
        assert sorted(itertools.chain(plan.unserved, *plan.routes)) == list(range(event_count))
        for start, joules, route in zip(robots, energy, plan.routes, strict=True):
            way = np.vstack([start, events[route]])
            left = joules - 8.27 * np.linalg.norm(np.diff(way, axis=0), axis=1).sum()
            assert left >= -1e-6
            if not route:
                assert (8.27 * cdist([start], events[plan.unserved]) > left).all()


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="did you mean 'centralsd'"):
        make_dispatcher("central", FIELD)
    with pytest.raises(InputError, match="each of 2 robots"):
        make_dispatcher("centralsd", FIELD).plan([(1, 1), (2, 2)], [1, 2, 3], [(3, 3)])
