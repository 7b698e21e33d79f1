"""What holds for every deployment algorithm."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support import box

from fleetsense import Ellipse, Field, InputError, gaussians, picture, run_deployment
from fleetsense.deploy.algorithms import ALGORITHMS
from fleetsense.deploy.settings import NAMES, ROVING

SQUARE = Field.rectangle(20, 20)
HUDDLE = [(1, 1), (1.5, 1), (1, 1.6), (1.7, 1.5)]
SETTLING = [name for name in ALGORITHMS if name not in ROVING]
EVERY = pytest.mark.parametrize("name", SETTLING)


def rms(posts, field=SQUARE):
    places = np.array(field.bounds[:2]) + np.mgrid[0.25:20:0.5, 0.25:20:0.5].reshape(2, -1).T
    return np.sqrt(np.square(places[:, None] - posts).sum(axis=2).min(axis=1).mean())


def test_every_name_has_its_algorithm():
    assert tuple(ALGORITHMS) == NAMES


@EVERY
@pytest.mark.parametrize(
    "starts",
    [HUDDLE, [(3, 3)] * 4, [(0, 1), (0, 2), (0, 3), (0, 4)], [(n, n) for n in range(4)], [(0, 0)]],
    ids=["huddled", "on one spot", "along a wall", "in a line", "alone"],
)
def test_any_start_ends_spread_out_though_packets_are_lost(name, starts):
    result = run_deployment(name, SQUARE, starts, loss=0.2, seed=1)
    assert result.converged
    assert SQUARE.is_free(np.vstack(result.stops)).all()
    best = 20 / math.sqrt(6 * len(starts))
    assert rms(result.posts) < {"scout": 1.05, "srmc-minimax": 1.5}.get(name, 1.2) * best
    assert pdist(result.posts).min(initial=math.inf) > 3


@EVERY
def test_a_field_far_from_the_origin_works_as_well(name):
    far = np.array([5e6, -4e6])
    field = Field.polygon(box(0, 0, 20, 20) + far)
    result = run_deployment(name, field, HUDDLE + far)
    assert result.converged
    assert rms(result.posts, field) < 1.1 * rms(run_deployment(name, SQUARE, HUDDLE).posts)


@EVERY
def test_sensors_that_hear_nothing_each_act_as_if_alone(name):
    deaf = run_deployment(name, SQUARE, [(5, 10), (15, 10)], loss=1)
    assert deaf.posts == pytest.approx(np.array([(10, 10), (10, 10)]), abs=1)


@EVERY
def test_no_sensor_stops_in_an_obstacle(name):
    field = Field.rectangle(20, 20, [box(6, 6, 14, 14)])
    result = run_deployment(name, field, HUDDLE, radius=0.3)
    assert result.converged
    assert field.clearance(np.vstack(result.stops)).min() >= 0.3


@pytest.mark.parametrize("name", [name for name in SETTLING if name != "srmc-minimax"])
@pytest.mark.parametrize(
    "importance",
    [
        gaussians([(15, 15, 2.5, 1)], 0.002),
        picture([[0, 0, 1, 1]] * 2 + [[0] * 4] * 2, (0, 0, 20, 20), 0.002),
    ],
    ids=["gaussian", "image"],
)
def test_sensors_gather_where_it_matters(name, importance):
    starts = [(x, y) for x in (6, 11, 16) for y in (8, 14)]
    result = run_deployment(name, SQUARE, starts, importance=importance)
    assert result.converged
    assert (result.posts > 10).all(axis=1).sum() >= 4


def test_lloyd_steps_to_the_centroid_and_lloyd_alpha_a_share_of_the_way():
    def first_stop(name):
        return run_deployment(name, SQUARE, [(2, 10), (18, 10)], alpha=0.5).stops[0][1]

    assert first_stop("lloyd") == pytest.approx((5, 10))
    assert first_stop("lloyd-alpha") == pytest.approx((3.5, 10))


def test_bad_arguments_are_named():
    for keywords, cause in [
        ({"headings": [0, 1]}, "each of 4 sensors"),
        ({"importance": lambda xy: -xy[:, 0]}, "weight of 0 or more"),
        ({"ranges_only": True}, "only with crmc"),
        ({"reach_ahead": 2.0}, "both"),
        ({"radius": 30}, "fits nowhere"),
    ]:
        with pytest.raises(InputError, match=cause):
            run_deployment("scout", SQUARE, HUDDLE, **keywords)
    with pytest.raises(InputError, match="positive"):
        Ellipse(1, 0)
    with pytest.raises(InputError, match="must not rise"):
        Ellipse(1, 1, sensitivity=np.sqrt)
