import pickle

import numpy as np
import pytest
from floors import LEAK, NOISE, PLACES, ROOMS, drive, error, gas

from fleetsense import InputError, LiveMap

pytestmark = pytest.mark.filterwarnings("error")


def mapped(drives, live=None, batch=40, **options):
    live = live or LiveMap(ROOMS, walls=True, **options)
    for start in range(0, max(len(d[0]) for d in drives), batch):
        for robot, columns in enumerate(drives):
            times, xy, values = (column[start : start + batch] for column in columns)
            live.add(times, f"robot{robot}", xy, values)
        assert live.left_out is not None  # This takes in what has been added.
    return live


def nothing(xy):
    return np.zeros(len(xy))


def test_the_order_and_the_batches_hardly_matter():
    drives = [drive(0), drive(1)]
    orderly = mapped(drives, batch=7).estimate()
    backward, shuffled = LiveMap(ROOMS, walls=True), LiveMap(ROOMS, walls=True)
    for start in (160, 80, 0):
        mapped([[column[start : start + 80] for column in d] for d in drives], backward)
    times, xy, values = map(np.concatenate, zip(*drives, strict=True))
    names = np.repeat(["robot0", "robot1"], 240)
    for some in np.split(np.random.default_rng(0).permutation(480), 40):
        shuffled.add(times[some], names[some], xy[some], values[some])
        assert not shuffled.left_out
    assert error(orderly) < 0.06
    for other in (backward.estimate(), shuffled.estimate()):
        assert other.readings > 470
        assert other.at(PLACES)[0] == pytest.approx(orderly.at(PLACES)[0], abs=0.15)


def test_a_stated_lag_is_undone():
    drives = [drive(robot, 400, lag=15) for robot in range(3)]
    corrected, raw = (mapped(drives, lag=lag).estimate() for lag in (15, 0))
    assert error(corrected) < 0.1 < 0.3 < error(raw)
    assert corrected.noise == pytest.approx(NOISE, rel=0.3)


def test_offsets_between_robots_are_found_but_a_static_sensor_gets_none():
    drives = [(*drive(r)[:2], drive(r)[2] + offset) for r, offset in enumerate((-0.5, 0, 0.5))]
    live = mapped(drives)
    live.add(np.arange(50), "post", [LEAK] * 50, gas([LEAK] * 50))
    estimate = live.estimate()
    assert estimate.offsets == pytest.approx({"robot0": -0.5, "robot1": 0, "robot2": 0.5}, abs=0.05)
    assert error(estimate) < 0.06


@pytest.mark.parametrize(("index", "batch"), [(0, 1), (100, 1), (119, 40), (130, 40)])
def test_one_wild_reading_is_left_out(index, batch):
    times, xy, values = drive(seconds=200)
    values[index] = 1e6
    live = mapped([(times, xy, values)], batch=batch)
    assert live.left_out == {("robot0", "wild"): 1}
    assert error(live.estimate()) < 0.1


def test_a_wild_reading_does_not_show_while_it_waits_for_the_next():
    live = mapped([drive()])
    live.add([240], "robot0", [(6, 2)], [50])
    assert error(live.estimate()) < 0.1


@pytest.mark.parametrize(
    ("start", "value", "others"), [(0, 2.0, 1), (100, 65535, 0), (60, None, 0)]
)
def test_a_stuck_sensor_is_left_out(start, value, others):
    times, xy, values = drive(1, 340)
    values[start:] = values[start] if value is None else value
    live = mapped([(times, xy, values), *[drive(0)] * others], batch=3)
    assert live.left_out == {("robot0", "stuck"): 340 - start}
    assert live.estimate().at(PLACES)[0].max() < 1.2 * gas(PLACES).max()


@pytest.mark.parametrize("shape", [np.round, lambda v: np.maximum(v - 2, 0), np.zeros_like])
def test_a_coarse_or_clipped_sensor_is_not_stuck(shape):
    live = mapped([drive(r, truth=lambda xy: shape(gas(xy)), noise=0) for r in range(2)])
    assert sum(live.left_out.values()) < 0.1 * 480
    assert error(live.estimate(), lambda xy: shape(gas(xy))) < 0.25


def test_a_flood_from_one_place_does_not_outvote_the_others():
    live, place = mapped([drive(0), drive(1)]), np.array([(6.0, 2.0)])
    flood = gas(place) + 0.3 + np.random.default_rng(0).normal(0, 3 * NOISE, 50_000)
    live.add(np.linspace(0, 240, len(flood)), "flood", place.repeat(len(flood), axis=0), flood)
    estimate = live.estimate()
    assert error(estimate) < 0.08
    assert estimate.noise < 1.5 * NOISE


def test_a_leak_that_starts_shows_long_before_the_half_life():
    live = mapped([drive(r, 200, nothing) for r in range(3)], half_life=3600)
    for start in range(200, 300, 20):
        live.estimate()
        mapped([drive(r, 20, start=start) for r in range(3)], live)
    assert error(live.estimate()) < 0.15


def test_a_track_that_crosses_an_outdated_one_makes_no_false_peak():
    live, rng = mapped([drive(0, 200, nothing)], half_life=3600), np.random.default_rng(0)
    for second, x in enumerate(np.arange(2.9, 1.85, -0.2), start=300):
        live.estimate()
        live.add([second], "other", [(x, 1.5)], [2 + rng.normal(0, NOISE)])
    estimate = live.estimate()
    assert estimate.at((2.4, 1.5))[0] == pytest.approx(2, abs=0.2)
    assert estimate.at([(2.4, 1.2), (2.4, 1.8)])[0].min() > 0.5  # The old track read 0 there.
    assert estimate.raster(0.1).peak()[1] < 2.5


def test_old_readings_are_forgotten_at_the_set_rate():
    live = LiveMap(ROOMS, half_life=100, walls=True)
    for name, time, level in (("old", 0, 0.0), ("new", 100, 3.0)):
        noise = np.random.default_rng(time).normal(0, 3, 4)
        live.add([time] * 4, name, [(2, 2)] * 4, level + noise - noise.mean())
    assert live.estimate().at((2, 2))[0] == pytest.approx((0.5 * 0 + 3) / 1.5, abs=0.2)

    live = mapped([drive()], half_life=100)
    fresh, stale = live.estimate(), live.estimate(740)
    assert stale.noise == fresh.noise
    assert stale.at(PLACES)[1].mean() > 2 * fresh.at(PLACES)[1].mean()
    assert live.estimate(1e5).readings == 0


def test_one_stamp_from_the_future_erases_nothing():
    times, xy, values = drive()
    times[50] = 2e9
    assert error(mapped([(times, xy, values)], half_life=600).estimate()) < 0.1


def test_it_starts_from_nothing_and_from_zeros_in_any_unit():
    live = LiveMap(ROOMS, walls=True)
    live.add([], [], [], [])
    assert live.estimate().readings == 0
    live.add([0, 1, 2], "post", [(7, 1), (7, 1), (99, 1)], [0, np.nan, 0])
    assert live.left_out == {("post", "not a number"): 1, ("post", "off the map"): 1}
    assert live.estimate().readings == 1
    live.add(np.arange(3, 20), "post", [(7, 1)] * 17, np.zeros(17))
    assert live.estimate().at(LEAK)[0] == 0
    times, xy, values = drive()
    mapped([(times, xy, 1e-30 * (values - gas([(7, 1)])))], live)
    assert 1e30 * live.estimate().at(LEAK)[0] == pytest.approx(gas(LEAK) - gas((7, 1)), abs=0.5)


def test_memory_stops_growing():
    live, sizes = LiveMap(ROOMS, half_life=600, lag=5), []
    for start in range(0, 60_000, 15_000):
        mapped([drive(0, 15_000, start=start)], live, batch=5000)
        sizes.append(len(pickle.dumps(live)))
    assert sizes[-1] < 1.05 * sizes[1]


@pytest.mark.parametrize("options", [{"half_life": 0}, {"lag": -1}, {"lag": np.nan}])
def test_bad_settings_are_refused(options):
    with pytest.raises(InputError, match="seconds"):
        LiveMap(ROOMS, **options)
