import numpy as np
import pytest

from fleetsense import Field
from fleetsense.view.colours import ColourScale, scales_for
from fleetsense.view.map_picture import draw_map


@pytest.mark.parametrize(
    ("values", "ticks"),
    [
        ([-0.02, 3.7], [0, 1, 2, 3, 4]),
        ([-88, -41, np.nan], [-90, -80, -70, -60, -50, -40]),
        ([0, 0], [0, 0.2, 0.4, 0.6, 0.8, 1]),
        ([np.nan], [0, 0.2, 0.4, 0.6, 0.8, 1]),
        ([20, 20], [20, 20.5, 21, 21.5, 22]),
    ],
)
def test_a_colour_scale_has_round_ticks(values, ticks):
    assert ColourScale.spanning(values).ticks == ticks


def test_an_uncertain_extreme_does_not_set_the_scale_but_a_certain_one_does():
    mean, deviation = np.ones(100), np.full(100, 0.1)
    mean[:2], deviation[0] = (-5, 4), 6
    values, spread = scales_for(mean, deviation, limits=[2.5])
    assert (values.low, values.high, spread.low, spread.high) == (1, 4, 0, 6)


def test_a_picture_has_north_at_the_top_and_no_colour_in_the_walls():
    field = Field.rectangle(8, 8, [[(1, 5), (3, 5), (3, 7), (1, 7)]])
    mean = np.array([[0.0, 0.0], [np.nan, 4.0]])
    picture = draw_map(field, mean, np.zeros((2, 2)), (0, 0, 8, 8), name="gas")

    def colour_at(x, y):
        return picture.getpixel((32 + 94 * x, 54 + 94 * (8 - y)))

    low, high = map(tuple, ColourScale(0, 4, 1).rgb([0, 4]))
    assert (colour_at(7, 1), colour_at(7, 7), colour_at(2, 6)) == (low, high, (207, 214, 222))
