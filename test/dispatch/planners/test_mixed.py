"""Rounds of robots that differ."""

from itertools import permutations, product

import numpy as np
import pytest
from support import box

from fleetsense import Field, make_dispatcher
from fleetsense.core.errors import AlgorithmError
from fleetsense.dispatch.algorithms import ALGORITHMS
from fleetsense.dispatch.mixed import plan_mixed

FIELD = Field.rectangle(9, 5, [box(6, 0, 6.1, 2.25), box(6, 2.75, 6.1, 5)])
NARROW, WIDE = FIELD.roadmap(0.17), FIELD.roadmap(0.28)


def draw(algorithm, seed, events):
    rng = np.random.default_rng(seed)
    first = make_dispatcher(algorithm, FIELD, 8.0, radius=0.17, seed=seed)
    planners = [first, first.on(WIDE, 5.0), first.on(WIDE, 20.0, [[1, 1]])]
    robots = rng.uniform(0.5, [5.5, 4.5], (3, 2))
    places = rng.uniform(0.5, [7.3, 4.5], (events, 2))
    places[:, 0] += 1.2 * (places[:, 0] > 5.5)
    stays = np.where(rng.random((3, events)) < 0.25, np.inf, rng.uniform(0, 5, (3, events)))
    return planners, robots, places, stays


def cost(planner, start, places, stays, route):
    stops = np.vstack([start, places[list(route)]])
    return planner.costs(stops, stops).diagonal(1).sum() + stays[list(route)].sum()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_route_is_one_that_its_own_robot_can_drive_and_afford(algorithm):
    for seed, (events, energy) in enumerate([(3, 1e4), (8, 1e4), (8, 120.0)]):
        planners, robots, places, stays = draw(algorithm, seed, events)
        plan = plan_mixed(planners, robots, [energy] * 3, places, stays)
        for planner, start, own, route in zip(planners, robots, stays, plan.routes, strict=True):
            home = planner.way_home(places[route[-1:]]).sum() if route else 0.0
            assert cost(planner, start, places, own, route) + home <= energy
        alone = [p.costs([r], places)[0] for p, r in zip(planners, robots, strict=True)] + stays
        if energy == 1e4:
            assert plan.unserved == np.flatnonzero(np.isinf(alone).all(axis=0)).tolist()


def test_shortest_finds_the_least_joules_of_all_plans():
    planners, robots, places, stays = draw("shortest", 3, 4)
    stays[0] = 1.0
    tables = [p.costs([r, *places], places) for p, r in zip(planners, robots, strict=True)]

    def joules(robot, route):
        rows = [0, *(event + 1 for event in route)][: len(route)]
        return tables[robot][rows, list(route)].sum() + stays[robot, list(route)].sum()

    def least(robot, owners):
        own = np.flatnonzero(np.equal(owners, robot))
        return min(joules(robot, order) for order in permutations(own))

    best = min(sum(least(r, owners) for r in range(3)) for owners in product(range(3), repeat=4))
    plan = plan_mixed(planners, robots, [1e4] * 3, places, stays)
    assert sum(map(joules, range(3), plan.routes)) == pytest.approx(best)


@pytest.mark.parametrize("is_careful", [True, False])
def test_a_users_algorithm_sees_who_fits_and_may_not_ignore_it(is_careful):
    def own(problem, rng):
        robot = int(problem.to_event[:, 0].argmin()) if is_careful else 1
        assert problem.of(1).roadmap is WIDE
        return [[0] if number == robot else [] for number in range(2)]

    first = make_dispatcher(own, FIELD, radius=0.17)
    round_ = [first, first.on(WIDE)], [[1, 1], [5, 2.5]], [1e4, 1e4], [[8, 2.5]], np.zeros((2, 1))
    if is_careful:
        assert plan_mixed(*round_).routes == [[0], []]
    else:
        with pytest.raises(AlgorithmError, match="no way to or no sensor for"):
            plan_mixed(*round_)
