"""The methods for large maps, against the exact ones on maps small enough for both."""

import subprocess
import sys

import numpy as np
import pytest
import shapely
from PIL import Image
from support import box, read_rows

from fleetsense import Field
from fleetsense.cli.main import main
from fleetsense.core import progress
from fleetsense.core.geometry import distances_to_path, path_length
from fleetsense.field import Roadmap, nav2_map, roadmap
from fleetsense.field.cache import cached
from fleetsense.field.shapes import padded
from fleetsense.field.tracing import runs_of, trace

KEYS = "resolution: 0.05\norigin: [-3, 2, 0]\nnegate: 0\nfree_thresh: 0.196\noccupied_thresh: 0.65"


def ragged_building(folder, seed, rooms=3):
    """Rooms of 4 m with doors of every width, frayed walls, and speckle."""
    rng, side = np.random.default_rng(seed), 80 * rooms
    free = rng.random((side, side)) > 0.0004
    for view in (free, free.T):
        for wall in range(0, side, 80):
            view[wall : wall + 2] = False
            view[wall + 2] &= rng.random(side) > 0.3
            for door in range(20, side, 80) if wall else ():
                view[wall : wall + 3, door : door + rng.integers(6, 20)] = True
    Image.fromarray(np.uint8(254) * free).save(folder / "map.pgm")
    (folder / "map.yaml").write_text(f"image: map.pgm\n{KEYS}")
    return folder / "map.yaml"


def both_roadmaps(field, radius, monkeypatch):
    space = field.roadmap(radius).space
    monkeypatch.setattr(roadmap, "MOST_EXACT_CORNERS", 10**9)
    exact = Roadmap(space, 3 * radius)
    monkeypatch.setattr(roadmap, "MOST_EXACT_CORNERS", 0)
    return exact, Roadmap(space, 3 * radius)


@pytest.mark.parametrize("seed", range(40))
def test_a_traced_outline_is_the_union_of_the_cells(seed):
    free = np.random.default_rng(seed).random((9, 12)) < 0.3 + seed / 60
    rows, columns = np.nonzero(free)
    traced = trace(runs_of(free))
    assert traced.is_valid
    assert traced.equals(shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1)))


def test_a_large_outline_is_padded_outward_only():
    shape = trace(runs_of(np.random.default_rng(0).random((90, 90)) < 0.8))
    middles = np.stack(np.meshgrid(*[np.arange(90) + 0.5] * 2)).reshape(2, -1)
    wider, on_walls = padded(shape, 1e-6), shapely.get_coordinates(shape.segmentize(0.5))
    on_walls = on_walls[(on_walls % 1).any(axis=1)]
    assert shapely.contains_xy(wider, *on_walls.T).all()
    assert (shapely.contains_xy(wider, *middles) == shapely.contains_xy(shape, *middles)).all()


@pytest.mark.parametrize("radius", [0.03, 0.17, 0.28])
def test_a_large_map_leaves_a_robot_the_same_room(tmp_path, monkeypatch, radius):
    path = ragged_building(tmp_path, 0)
    small = Field.from_map(path).roadmap(radius).space.shape
    monkeypatch.setattr(nav2_map, "_STRETCHES_OF_A_SMALL_MAP", 0)
    field = Field.from_map(path)
    large = field.roadmap(radius).space.shape
    assert shapely.get_num_geometries(large) == shapely.get_num_geometries(small)
    assert large.area == pytest.approx(small.area, rel=0.005)
    assert large.distance(field.free.boundary) >= radius


@pytest.mark.parametrize("seed", range(3))
def test_ways_on_the_sparse_graph_are_within_two_percent(tmp_path, monkeypatch, seed):
    field = Field.from_map(ragged_building(tmp_path, seed))
    exact, sparse = both_roadmaps(field, 0.17, monkeypatch)
    places = exact.space.random_places(40, np.random.default_rng(seed))
    best, found = (way.distances(places[:10], places[10:]) for way in (exact, sparse))
    assert (np.isinf(found) == np.isinf(best)).all()
    ratios = found[np.isfinite(best)] / best[np.isfinite(best)]
    assert 1 - 1e-9 <= ratios.min() <= ratios.max() <= 1.02
    assert ratios.mean() < 1.002
    for goal, length in zip(places[10:], found[0], strict=True):
        way = sparse.path(places[0], goal)
        assert (way is None) == np.isinf(length)
        if way is not None:
            assert path_length(way) == pytest.approx(length, rel=1e-3)
            assert shapely.LineString(way).distance(field.free.boundary) >= 0.17


def test_ways_among_robots_agree_with_the_exact_ones(tmp_path, monkeypatch):
    exact, sparse = both_roadmaps(Field.from_map(ragged_building(tmp_path, 1)), 0.17, monkeypatch)
    rng, detours = np.random.default_rng(0), 0
    for start, *goals in exact.space.random_places(90, rng).reshape(30, 3, 2):
        direct = exact.path(start, goals[0])
        if direct is None:
            continue
        discs = np.array([[*(direct[-2] + direct[-1]) / 2, 0.35], [*direct[len(direct) // 2], 0.3]])
        penalties, goals = np.array([0.0, 5.0]), np.array(goals)
        best, found = (way.path_to_any(start, goals, penalties, discs) for way in (exact, sparse))
        assert (best is None) == (found is None)
        if best is not None:
            detours += 1
            costs = [path_length(w) + 5 * (w[-1] != goals[0]).any() for w in (best, found)]
            assert costs[1] <= 1.03 * costs[0]
            room = np.minimum(discs[:, 2], np.hypot(*(discs[:, :2] - start).T)) - 1e-5
            assert (distances_to_path(discs[:, :2], found) >= room).all()
    assert detours > 10


def test_a_long_narrow_corridor_is_not_lost(monkeypatch):
    field = Field.rectangle(300, 40, [box(20, 0, 280, 17), box(20, 17.4, 280, 40)])
    exact, sparse = both_roadmaps(field, 0.17, monkeypatch)
    ends = [(1, 1), (299, 39)]
    assert sparse.distances(*ends) == pytest.approx(exact.distances(*ends), rel=1e-3)


def test_the_rough_table_is_near_the_true_one(tmp_path, monkeypatch):
    exact, sparse = both_roadmaps(Field.from_map(ragged_building(tmp_path, 2)), 0.11, monkeypatch)
    places = exact.space.lattice(1.0)
    true, rough = exact.distances(places, places), np.empty((len(places),) * 2)
    list(sparse.fill_roughly(rough, places, 3.3))
    assert (np.isinf(rough) == np.isinf(true)).all()
    apart = np.isfinite(true) & (true > 0.5)
    assert 1 <= (rough[apart] / true[apart]).mean() < 1.04


def test_a_mission_on_a_large_map_gives_the_same_files_from_the_cache(
    tmp_path, write_scenario, monkeypatch, capsys
):
    monkeypatch.setenv("FLEETSENSE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(progress, "PATIENCE", 0.0)
    field = {"map": str(ragged_building(tmp_path, 0, rooms=7))}
    robots, events = {"count": 2, "start": [-1, 4]}, [{"time": 1, "x": 2, "y": 5}]
    path = write_scenario(field=field, robots=robots, events=events, duration=40)
    said = []
    for out in ("first", "second"):
        assert main(["sim", str(path), "--out", str(tmp_path / out)]) == 0
        said.append(capsys.readouterr().err)
    assert "Finding ways on the map: 0%" in said[0]
    assert "map" not in said[1]
    assert read_rows(tmp_path / "first/events.csv")[0]["status"] == "served"
    assert read_rows(tmp_path / "first/track.csv") == read_rows(tmp_path / "second/track.csv")


def test_of_processes_that_start_together_one_does_the_work(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEETSENSE_CACHE", str(tmp_path))
    code = """
import numpy as np, time
from fleetsense.field.cache import cached
def work():
    print("working", time.sleep(0.5))
    return np.arange(3)
print("ready", flush=True), input()
print(cached(b"map", np.int32, work).tolist())
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    robots = [subprocess.Popen([sys.executable, "-c", code], **pipes) for _ in range(3)]
    assert [robot.stdout.readline() for robot in robots] == ["ready\n"] * 3
    for robot in robots:
        print(file=robot.stdin, flush=True)
    said = "".join(robot.communicate()[0] for robot in robots)
    assert (said.count("working"), said.count("[0, 1, 2]")) == (1, 3)


def test_a_damaged_or_unwritable_cache_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEETSENSE_CACHE", str(tmp_path))
    cached(b"map", np.int32, lambda: np.arange(9))
    (entry,) = tmp_path.glob("maps/*")
    entry.write_bytes(entry.read_bytes()[:-4])
    assert cached(b"map", np.int32, lambda: np.arange(9)).tolist() == list(range(9))
    monkeypatch.setenv("FLEETSENSE_CACHE", str(entry))
    assert cached(b"map", np.int32, lambda: np.arange(9)).tolist() == list(range(9))


def test_the_cache_keeps_a_bounded_number_of_entries(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEETSENSE_CACHE", str(tmp_path))
    for number in range(40):
        cached(bytes([number]), np.int32, lambda: np.arange(1))
    assert len(list(tmp_path.glob("maps/*"))) == 32
