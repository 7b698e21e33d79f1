import itertools
import math

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path
from support import ROOT, box

from fleetsense import Field, InputError
from fleetsense.core.geometry import distances_to_path, path_length


def two_rooms(door):
    return Field.rectangle(8, 4, [box(3.9, 0, 4.1, 2 - door / 2), box(3.9, 2 + door / 2, 4.1, 4)])


def test_distances_in_a_rectangle_are_straight_up_to_its_edge():
    field = Field.rectangle(450, 300)
    assert field.distances([(0, 0)], [(3, 4), (450, 0), (451, 0)]).tolist() == [[5, 450, math.inf]]


def test_a_path_bends_round_a_wall():
    field = Field.rectangle(10, 10, [box(4, 0, 6, 6)])
    assert field.path((1, 2), (9, 2)).tolist() == [[1, 2], [4, 6], [6, 6], [9, 2]]
    assert field.distances((1, 2), (9, 2))[0, 0] == pytest.approx(12)


def test_a_door_admits_only_robots_that_fit():
    field = two_rooms(door=0.5)
    assert field.path((1, 1), (7, 1), radius=0.2) is not None
    assert field.path((1, 1), (7, 1), radius=0.26) is None
    assert field.distances((1, 1), (7, 1), radius=0.26)[0, 0] == math.inf


def test_a_place_by_a_thin_wall_is_reached_from_its_own_side():
    field = Field.rectangle(4, 4, [box(2, 0, 2.01, 3)])
    assert field.path((1, 1), (2.02, 1), radius=0.2)[-1][0] > 2.2
    assert field.path((1, 1), (2.005, 1), radius=0.2) is None


@pytest.mark.parametrize("seed", range(5))
def test_distances_equal_those_of_the_full_visibility_graph(seed):
    rng = np.random.default_rng(seed)
    offset = 4e6 * (seed % 2)
    triangles = rng.uniform(0, 20, (8, 1, 2)) + rng.uniform(-3, 3, (8, 3, 2))
    field = Field.polygon(np.add(box(0, 0, 20, 20), offset), triangles + offset)
    places = rng.uniform(0, 20, (10, 2)) + offset
    places = places[field.is_free(places)]
    nodes = np.vstack([places, shapely.get_coordinates(field.free)])
    padded = field.free.buffer(1e-6)
    weights = np.zeros((len(nodes), len(nodes)))
    for a, b in itertools.combinations(range(len(nodes)), 2):
        if padded.covers(shapely.LineString(nodes[[a, b]])):
            weights[a, b] = math.dist(nodes[a], nodes[b])
    expected = shortest_path(weights, directed=False)[: len(places), : len(places)]
    assert field.distances(places, places) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("radius", [0.11, 0.3])
def test_paths_on_a_map_keep_the_radius_from_walls(radius):
    field = Field.from_map(ROOT / "worlds" / "office.yaml")
    places = np.random.default_rng(1).uniform((0, 0), (12, 8), (60, 2))
    start, *goals = places[field.clearance(places) > 1.2 * radius]
    for goal, distance in zip(goals, field.distances(start, goals, radius)[0], strict=True):
        path = field.path(start, goal, radius)
        assert shapely.LineString(path).distance(field.free.boundary) >= radius
        assert path_length(path) == pytest.approx(distance)


def test_a_path_avoids_discs_and_a_disc_can_shut_a_door():
    roadmap = two_rooms(door=0.6).roadmap(0.17)
    path = roadmap.path((1, 2), (7, 2), np.array([[2.0, 2.0, 0.4]]))
    assert distances_to_path(np.array([[2.0, 2.0]]), path)[0] >= 0.4
    assert roadmap.path((1, 2), (7, 2), np.array([[4.0, 2.0, 0.4]])) is None


def test_a_robot_inside_a_disc_can_leave_it():
    path = two_rooms(door=0.6).roadmap(0.17).path((1.8, 2), (3, 2), np.array([[2.0, 2.0, 0.4]]))
    assert distances_to_path(np.array([[2.0, 2.0]]), path)[0] >= 0.199


def test_a_start_a_hair_inside_the_margin_still_has_a_way():
    """Rounding put a robot that hugged a wall where no corner seemed tangent."""
    field = Field.rectangle(10, 10, [box(3, 3, 7, 7)])
    assert field.path((5, 3 + 9e-7), (5, 8)) is not None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Field.rectangle(0, 3), "positive"),
        (lambda: Field.polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "crosses itself"),
        (lambda: Field.rectangle(1, 1, [box(-1, -1, 2, 2)]), "cover the whole field"),
        (lambda: Field.rectangle(1, 1).is_free([(0, math.nan)]), "finite"),
        (lambda: Field.rectangle(1, 1).is_free([1, 2, 3]), "shape"),
    ],
)
def test_bad_geometry_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
