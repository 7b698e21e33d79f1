import numpy as np
import pytest
from floors import LEAK, NOISE, PLACES, ROOMS, error, gas
from support import ROOT

from fleetsense import Field, InputError, estimate_map

SURVEY = ROOT.parent / "shared" / "surveys" / "ble_flat"
XY = ROOMS.roadmap().space.random_places(400, np.random.default_rng(0))
ERRORS = np.random.default_rng(1).normal(0, NOISE, len(XY))
VALUES = gas(XY) + ERRORS
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def plain():
    return estimate_map(ROOMS, XY, VALUES)


def test_a_gas_is_mapped_up_to_the_wall_with_an_honest_band(plain):
    mean, deviation = plain.at(PLACES)
    assert plain.walls
    assert error(plain) < 0.05
    assert plain.noise == pytest.approx(NOISE, rel=0.15)
    assert 0.88 < np.mean(np.abs(mean - gas(PLACES)) < 1.96 * deviation) <= 1
    beside = [[3.9, 1.0], [4.1, 1.0]]
    assert plain.at(beside)[0] == pytest.approx(gas(beside), abs=0.2)


def test_radio_is_found_to_pass_through_walls_unless_told_otherwise():
    def radio(xy):
        return np.sin(1.3 * xy[:, 0]) + np.cos(1.1 * xy[:, 1] + xy[:, 0])

    chosen, told = (estimate_map(ROOMS, XY, radio(XY) + ERRORS, walls=w) for w in (None, True))
    assert (chosen.walls, told.walls) == (False, True)
    assert error(chosen, radio) < min(0.07, error(told, radio))


def test_a_room_without_readings_is_uncertain():
    left = XY[:, 0] < 3.9
    deviation = estimate_map(ROOMS, XY[left], VALUES[left], walls=True).at([[3, 1], [5, 1]])[1]
    assert deviation[1] > 2 * deviation[0]


@pytest.mark.parametrize(("scale", "zero"), [(1e-140, 0), (1e140, 0), (1, 1e8)])
def test_the_unit_makes_no_difference(plain, scale, zero):
    estimate = estimate_map(ROOMS, XY, zero + scale * VALUES)
    assert (estimate.at(PLACES)[0] - zero) / scale == pytest.approx(plain.at(PLACES)[0], abs=1e-3)
    assert estimate.noise / scale == pytest.approx(plain.noise, rel=1e-3)


def test_readings_that_are_wild_missing_or_off_the_map_are_left_out(plain):
    xy = [*XY, (6, 2), (2, 2), (1, 1), (np.nan, 1), (500, 2)]
    estimate = estimate_map(ROOMS, xy, [*VALUES, 5, -1e30, np.nan, 3, 3])
    assert estimate.readings == plain.readings == len(XY)
    assert estimate.at(PLACES)[0] == pytest.approx(plain.at(PLACES)[0])


def test_a_sharp_leak_keeps_its_height_and_leaves_the_background_flat():
    def leak(xy):
        return 400 + 50 * np.exp(-((xy - (6, 2)) ** 2).sum(axis=1) / 0.25)

    estimate = estimate_map(ROOMS, XY, leak(XY) + ERRORS)
    raster = estimate.raster(0.1)
    assert raster.peak() == (pytest.approx((6, 2), abs=0.2), pytest.approx(450, abs=6))
    assert np.nanmin(raster.mean) > 399
    assert estimate.at(PLACES[PLACES[:, 0] < 4])[0] == pytest.approx(400, abs=0.1)


@pytest.mark.parametrize(("count", "value"), [(1, 3.0), (2, -1e-9), (60, 0.0), (60, 21.5)])
def test_one_reading_or_equal_ones_give_a_flat_map_that_is_surest_near_them(count, value):
    xy = XY[XY[:, 0] < 2][:count]
    mean, deviation = estimate_map(ROOMS, xy, [value] * count).at([xy[0], (7, 1), (4, 1), (1e9, 0)])
    assert mean == pytest.approx(value)
    assert 0 < deviation[0] < deviation[1] < np.inf


def test_no_readings_give_a_blank_map():
    estimate = estimate_map(ROOMS, [], [])
    assert estimate.readings == 0
    assert np.isfinite(estimate.at(LEAK)).all()
    assert estimate.raster().peak() is None


def test_a_reading_in_a_wall_counts_for_the_floor_beside_it():
    block = Field.rectangle(4, 4, [[(1, 1), (3, 1), (3, 3), (1, 3)]])
    estimate = estimate_map(block, [(1.4, 2), (3.5, 2), (2, 0.5)], [9, 1, 1], walls=True)
    assert estimate.readings == 3
    assert np.diff(estimate.at([(3.5, 2), (0.9, 2)])[0]) > 2
    raster = estimate.raster(0.5)
    assert raster.bounds == (0, 0, 4, 4)
    assert np.isnan(raster.mean).sum() == np.isnan(raster.deviation[2:6, 2:6]).sum() == 16


@pytest.mark.parametrize(
    ("xy", "values", "cure"),
    [
        ([(1, 1), (2, 2)], [1], "2 places but 1 values"),
        ([(1, 1, 1)], [1], r"shape \(n, 2\)"),
        ([(1, 1)], ["high"], "numbers"),
        ([(1000, 1000)], [1], "in the frame of the map"),
    ],
)
def test_bad_arguments_are_explained(xy, values, cure):
    with pytest.raises(InputError, match=cure):
        estimate_map(ROOMS, xy, values)


def test_a_size_in_place_of_a_field_is_explained():
    with pytest.raises(InputError, match=r"Field\.rectangle"):
        estimate_map((6, 4), [(1, 1)], [1])


@pytest.mark.skipif(not SURVEY.is_dir(), reason="the survey in ../shared/surveys is absent")
def test_a_real_radio_survey_predicts_a_later_drive():
    survey, drive = (
        np.genfromtxt(SURVEY / f, delimiter=",")[1:] for f in ("survey.csv", "test.csv")
    )
    flat, errors, inside = Field.from_map(SURVEY / "map.yaml"), [], []
    for column in range(3, 9):
        estimate = estimate_map(flat, survey[:, 1:3], survey[:, column])
        rows = drive[np.isfinite(drive[:, column])]
        mean, deviation = estimate.at(rows[:, 1:3])
        errors.append(np.sqrt(np.mean((mean - rows[:, column]) ** 2)))
        inside.append(
            np.mean(abs(mean - rows[:, column]) < 1.96 * np.hypot(deviation, estimate.noise))
        )
    assert np.mean(errors) < 5.05
    assert 0.92 < np.mean(inside) < 0.97
