import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from fleetsense import InputError, choose_sensors
from fleetsense.allocate.algorithms import ALGORITHMS
from fleetsense.allocate.cover import Cover
from fleetsense.allocate.local_greedy import local_greedy

EXAMPLE = -np.expm1(-np.array([(4, 3, 1, 0), (0, 3, 4, 0), (0, 2, 3, 4)])), -np.expm1(-4)


def instance(seed, sensors=60, points=10, side=3):
    rng = np.random.default_rng(seed)
    gaps = cdist(rng.uniform(0, side, (sensors, 2)), rng.uniform(0, side + 1, (points, 2)))
    detection = np.where(gaps < 1, 0.95 * np.exp(-(gaps**2)), 0)
    return detection, rng.uniform(0.8, 0.99, points), rng.uniform(1, 4, sensors)


def test_the_worked_example():
    assert choose_sensors("greedy", *EXAMPLE).sensors == [2, 0]
    assert choose_sensors("layering", *EXAMPLE).sensors == [2, 0]
    assert choose_sensors("layering", *EXAMPLE, alpha=2).sensors == [0, 1, 2]


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("alpha", [1, 1.5])
def test_every_point_that_can_be_met_is_met_and_the_rest_are_named(name, alpha):
    for seed in range(4):
        detection, required, cost = instance(seed)
        choice = choose_sensors(name, detection, required, cost, alpha=alpha)
        assert choice.unmet == np.flatnonzero(1 - (1 - detection).prod(axis=0) < required).tolist()
        short = 1 - (1 - detection[choice.sensors]).prod(axis=0) < required - 1e-9
        assert np.flatnonzero(short).tolist() == choice.unmet
        assert len(set(choice.sensors)) == len(choice.sensors)


@pytest.mark.parametrize("seed", range(4))
def test_exact_and_search_find_the_cheapest_set_and_layering_keeps_its_bound(seed):
    detection, required, cost = instance(seed, sensors=11, points=4, side=1)
    possible = 1 - (1 - detection).prod(axis=0) >= required
    sets = np.array(list(itertools.product([0, 1], repeat=11)))
    enough = (1 - np.exp(sets @ np.log1p(-detection)) >= required)[:, possible].all(axis=1)
    costs = {
        n: cost[choose_sensors(n, detection, required, cost).sensors].sum() for n in ALGORITHMS
    }
    assert costs["exact"] == costs["search"] == pytest.approx((sets[enough] @ cost).min())
    assert costs["layering"] <= (detection > 0).sum(axis=0).max() * costs["exact"]


@pytest.mark.parametrize("seed", range(4))
def test_local_greedy_ends_with_the_greedy_set_and_its_fast_form_sooner(seed):
    cover, _ = Cover.of(*instance(seed))
    chosen, rounds, _ = local_greedy(cover, 1.0)
    assert chosen == sorted(choose_sensors("greedy", *instance(seed)).sensors)
    assert local_greedy(cover, 3.0)[1] < rounds


@pytest.mark.parametrize("name", ALGORITHMS)
def test_certainty_free_sensors_and_nothing_at_all(name):
    choice = choose_sensors(name, [[1, 0.9, 0], [0, 0.9, 0]], [1, 1, 0], [0, 1])
    assert (choice.sensors, choice.unmet) == ([0], [1])
    assert choose_sensors(name, np.empty((0, 2)), 0.5).unmet == [0, 1]
    assert choose_sensors(name, np.empty((2, 0)), 0.5).sensors == []


def test_bad_arguments_are_named():
    for arguments, cause in [
        (([[0.5]], 99), "required must hold probabilities"),
        (([[np.nan]], 0.5), "detection must hold probabilities"),
        (([[0.5]], 0.5, [1, 2]), "cost 1"),
        (([0.5], 0.5), "a row for each sensor"),
    ]:
        with pytest.raises(InputError, match=cause):
            choose_sensors("greedy", *arguments)
