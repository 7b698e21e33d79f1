"""What must hold for any input, tried on seeded random ones."""

from contextlib import suppress
from itertools import chain

import numpy as np
import pytest
import shapely
from support import ROOT, box

from fleetsense import Field, InputError, load_scenario, make_dispatcher, plan_posts
from fleetsense.dispatch.algorithms import ALGORITHMS

SEEDS = range(8)
SCENARIO = """field: {size: [8, 6], obstacles: [[[3, 0], [4, 0], [4, 3]]]}
robots: {poses: [[1, 1, 0], [2, 2]], names: [a, b], except: [{name: a, drive: direct}]}
sensors: {positions: [[2, 4]], range: 2.5}
docks: [[7, 5]]
radio: {range: 9, loss: 0.1}
importance: {peaks: [{x: 1, y: 2, sigma: 3}]}
missions: [{id: m, at: 2, points: [[2, 5]], probability: 0.5}]
dispatch: {algorithm: gridsd, alpha: 4}
faults: [{at: 5, kill: a, down: 3}]
events: {file: e.csv}
"""
TABLE = 'id,time,x,y,stay\n"a, b",1.5,2,3,\nc,2,6,5,10\n'
SPLINTERS = [*b"[]{},:;-#&*!|>'\"\n\t\0\xff 09e.", *[None] * 5]


def damaged(data, rng):
    data = list(data)
    for index in rng.integers(len(data), size=rng.integers(1, 4)):
        data[index] = SPLINTERS[rng.integers(len(SPLINTERS))]
    return bytes(byte for byte in data if byte is not None)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_damaged_file_is_read_or_refused_with_a_message(tmp_path, seed):
    rng, read = np.random.default_rng(seed), []
    files = {"s.yaml": SCENARIO.encode(), "e.csv": TABLE.encode()}
    files |= {name: (ROOT / "worlds" / name).read_bytes() for name in ("arena.yaml", "arena.png")}
    for victim in 15 * list(files):
        for name, data in files.items():
            (tmp_path / name).write_bytes(damaged(data, rng) if name == victim else data)
        with suppress(InputError):
            load = Field.from_map if victim.startswith("arena") else load_scenario
            read.append(load(tmp_path / ("arena.yaml" if load is not load_scenario else "s.yaml")))
    assert 0 < len(read) < 60


@pytest.mark.parametrize("seed", SEEDS)
def test_a_table_gives_back_what_was_written(write_scenario, tmp_path, seed):
    rng = np.random.default_rng(seed)
    delimiter, columns = rng.choice(list(",;\t|")), rng.permutation(["time", "x", "y"]).tolist()
    numbers = rng.uniform(0.5, 3.5, (20, 3))
    forms = rng.choice(["{!r}", " {!r} ", '"{!r}"', "{:.17e}", "+{!r}"], numbers.shape)
    rows = [map(str.format, form, row) for form, row in zip(forms, numbers.tolist(), strict=True)]
    lines = ["A title", delimiter.join(columns).upper(), *map(delimiter.join, rows)]
    text = rng.choice(["\n", "\r\n", "\n\n"]).join(lines)
    text = text.replace(".", ",") if delimiter == ";" else text
    (tmp_path / "e.csv").write_bytes(text.encode(rng.choice(["utf-8-sig", "utf-16", "cp1252"])))
    events = load_scenario(write_scenario(events={"file": "e.csv"})).events
    written = numbers[:, [columns.index(name) for name in ("time", "x", "y")]]
    assert [[event.time, *event.position] for event in events] == sorted(written.tolist())


def cluttered_field(rng):
    corners, sizes = rng.uniform(0, 16, (8, 2)), rng.uniform(0.2, 5, (8, 2))
    return Field.rectangle(20, 20, [box(*c, *(c + s)) for c, s in zip(corners, sizes, strict=True)])


def free_places(field, rng, count):
    places = rng.uniform(0, 20, (40 * count, 2))
    return places[field.clearance(places) > 0.3][:count]


@pytest.mark.parametrize("seed", SEEDS)
def test_travel_distance_is_a_metric_and_the_length_of_a_clear_path(seed):
    rng = np.random.default_rng(seed)
    field = cluttered_field(rng)
    places = free_places(field, rng, 12)
    far = field.distances(places, places, radius=0.2)
    assert far == pytest.approx(far.T)
    assert (far >= np.linalg.norm(places[:, None] - places, axis=2) - 1e-9).all()
    assert (far[:, None] <= far[:, :, None] + far[None] + 1e-9).all()
    for goal, distance in zip(places[1:], far[0, 1:], strict=True):
        path = field.path(places[0], goal, radius=0.2)
        assert (path is None) == np.isinf(distance)
        if path is not None:
            assert shapely.LineString(path).length == pytest.approx(distance)
            assert shapely.LineString(path).distance(field.free.boundary) > 0.2 - 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_plans_place_each_event_once_and_within_the_batteries(seed):
    rng = np.random.default_rng(seed)
    field = cluttered_field(rng)
    robots, events = (free_places(field, rng, rng.integers(1, most)) for most in (6, 12))
    energy = rng.uniform(0, 60, len(robots))
    for name in ALGORITHMS:
        plan = make_dispatcher(name, field, 1.0, seed=seed).plan(robots, energy, events)
        assert sorted(chain(plan.unserved, *plan.routes)) == list(range(len(events))), name
        for start, joules, route in zip(robots, energy, plan.routes, strict=True):
            way = np.vstack([start, events[route]])
            assert np.trace(field.distances(way[:-1], way[1:])) <= joules + 1e-9, name


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_each_post_can_be_reached_by_its_robot(seed):
    rng = np.random.default_rng(seed)
    field = cluttered_field(rng)
    starts = free_places(field, rng, rng.integers(1, 7))
    posts, _ = plan_posts(field, starts, radius=0.2)
    assert np.isfinite(np.diag(field.distances(starts, posts, radius=0.2))).all()
    assert len(np.unique(posts.round(1), axis=0)) == len(starts)
