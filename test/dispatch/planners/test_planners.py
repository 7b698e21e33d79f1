"""What holds for every algorithm, and what `shortest` and `endurance` add."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from support import ROOT, box

from fleetsense import Field, InputError, make_dispatcher
from fleetsense.dispatch.algorithms import ALGORITHMS

FIELD = Field.rectangle(450, 300)
ROOMS = Field.rectangle(30, 20, [box(9, 0, 10, 17), box(19, 3, 20, 20), box(24, 0, 25, 20)])


def length(field, start, stops):
    way = np.vstack([start, stops])
    return np.diag(field.distances(way[:-1], way[1:])).sum()


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("docks", [[], [(2, 2), (15, 10)]])
def test_every_route_fits_its_battery_with_stays_and_the_way_to_a_dock(name, docks):
    rng = np.random.default_rng(3)
    dispatcher = make_dispatcher(name, ROOMS, 2.0, docks=docks)
    for robot_count, event_count in itertools.product([0, 1, 3, 7], [0, 1, 4, 12]):
        robots = rng.uniform(0, (30, 20), (robot_count, 2))
        # Some events coincide, and some lie in walls or in the sealed room.
        events = rng.uniform(0, (30, 20), (event_count, 2)).round()
        energy, stays = rng.uniform(-5, 120, robot_count), rng.choice([0, 10], event_count)
        plan = dispatcher.plan(robots, energy, events, stays)
        assert sorted(itertools.chain(plan.unserved, *plan.routes)) == list(range(event_count))
        home = ROOMS.distances(docks, events).min(axis=0, initial=np.inf)
        home = 2 * np.where(np.isfinite(home), home, 0)
        for start, joules, route in zip(robots, energy, plan.routes, strict=True):
            if route:
                need = 2 * length(ROOMS, start, events[route]) + stays[route].sum()
                assert need + home[route[-1]] <= joules + 1e-9
            else:
                alone = 2 * ROOMS.distances([start], events)[0] + stays + home
                assert (alone[plan.unserved] > joules).all()


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_wall_makes_the_near_robot_the_far_one(name):
    plan = make_dispatcher(name, ROOMS, beta=15).plan([(8.5, 1), (15, 5)], 4000, [(10.5, 1)])
    assert plan.routes == [[], [0]]


def test_hungarian_is_the_cheapest_assignment():
    robots, events = np.random.default_rng(0).uniform(0, 300, (2, 20, 2))
    routes = make_dispatcher("hungarian", FIELD).plan(robots, 3960, events).routes
    assert routes == [[event] for event in linear_sum_assignment(cdist(robots, events))[1]]


@pytest.mark.parametrize("seed", range(6))
def test_shortest_finds_the_optimum_of_a_small_round(seed):
    rng = np.random.default_rng(seed)
    robots, events = rng.uniform(0, 300, (2, 2)), rng.uniform(0, 300, (6, 2))

    def metres(routes):
        ways = (
            np.vstack([start, events[list(r)]]) for start, r in zip(robots, routes, strict=True)
        )
        return [np.linalg.norm(np.diff(way, axis=0), axis=1).sum() for way in ways]

    splits = ((o[:cut], o[cut:]) for o in itertools.permutations(range(6)) for cut in range(7))
    plans = np.array([metres(routes) for routes in splits])
    # Batteries that only the most even plans fit.
    for limit in (1e4, 1.1 * plans.max(axis=1).min()):
        plan = make_dispatcher("shortest", FIELD, 1.0).plan(robots, limit, events)
        assert not plan.unserved
        best = plans[plans.max(axis=1) <= limit].sum(axis=1).min()
        assert sum(metres(plan.routes)) == pytest.approx(best)


def test_endurance_spares_a_tired_robot_that_is_a_little_nearer():
    robots = list(itertools.product(range(25, 450, 50), range(25, 300, 50)))
    energy, events = np.full(len(robots), 3900.0), [(248, 125)]
    tired, fresh = robots.index((225, 125)), robots.index((275, 125))
    energy[tired] = 600
    assert make_dispatcher("shortest", FIELD).plan(robots, energy, events).routes[tired] == [0]
    assert make_dispatcher("endurance", FIELD).plan(robots, energy, events).routes[fresh] == [0]


@pytest.mark.parametrize(
    ("hot", "scale", "gain"), [(False, 1, 1.2), (True, 1, 1.4), (False, 1 / 30, 1.2)]
)
def test_endurance_outlives_hungarian_and_is_no_slower_to_arrive(monkeypatch, hot, scale, gain):
    """A sample; the benchmark has the figures."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from dispatch import workload

    ours, theirs = (
        [
            workload.live(make_dispatcher(name, workload.field(scale)), s, hot, scale)
            for s in range(4)
        ]
        for name in ("endurance", "hungarian")
    )
    assert sum(life.rounds for life in ours) > gain * sum(life.rounds for life in theirs)
    assert sum(np.mean(life.waits) for life in ours) < sum(np.mean(life.waits) for life in theirs)


@pytest.mark.parametrize("name", ["endurance", "shortest"])
def test_a_large_round_serves_everything_within_the_batteries(name):
    rng = np.random.default_rng(0)
    # The events crowd into one corner, so the robots near them run out.
    robots, events = rng.uniform(0, 300, (700, 2)), rng.uniform(0, 100, (500, 2))
    plan = make_dispatcher(name, FIELD, 1.0).plan(robots, 60, events)
    assert not plan.unserved
    assert max(length(FIELD, robots[r], events[s]) for r, s in enumerate(plan.routes)) <= 60


@pytest.mark.parametrize(("prelude", "count"), [("", 3), ("sys.modules['numba'] = None", 40)])
def test_small_rounds_do_not_load_numba_and_large_ones_can_do_without(prelude, count):
    program = f"""
import sys, numpy
{prelude}
from fleetsense import Field, InputError, make_dispatcher
places = numpy.random.default_rng(0).uniform(0, 9, ({count}, 2))
for name in ("endurance", "shortest"):
    dispatcher = make_dispatcher(name, Field.rectangle(9, 9))
    assert not dispatcher.plan([(1, 1), (8, 8)], 1e4, places).unserved
assert "llvmlite" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_one_robot_with_energy_to_spare_serves_everything(name):
    assert (
        not make_dispatcher(name, FIELD)
        .plan([(1, 1)], 1e4, [(50, 50), (99, 99), (150, 9)])
        .unserved
    )


@pytest.mark.parametrize("wrong", [{"seed": None}, {"seed": -1}, {"docks": [(500, 500)]}])
def test_a_bad_seed_or_dock_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        make_dispatcher("endurance", FIELD, **wrong)
