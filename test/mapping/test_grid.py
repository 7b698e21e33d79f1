import numpy as np
import pytest
import shapely
from floors import PLACES, ROOMS
from scipy.sparse.csgraph import connected_components

from fleetsense import Field
from fleetsense.mapping import FloorGrid
from fleetsense.mapping.banded import Cholesky, positions


@pytest.mark.parametrize("spacing", [0.3, 0.5, 1.7])
def test_no_link_crosses_a_thin_wall_and_no_narrow_door_is_lost(spacing):
    def halves(door):
        wall = [(4.1, 0), (4.11, 0), (4.21, 4 - door), (4.2, 4 - door)]
        grid = FloorGrid(Field.rectangle(8, 4, [wall]), spacing)
        assert grid.areas.sum() == pytest.approx(32, abs=0.05)
        return connected_components(grid.laplacian())[0]

    assert (halves(door=0), halves(door=0.02)) == (2, 1)


def test_interpolation_is_exact_on_a_slope_and_stops_at_a_wall():
    grid = FloorGrid(ROOMS, 0.3)
    inner = np.array([[1.0, 1.0], [2.31, 2.77], [6.5, 0.9]])
    assert grid.interpolate(grid.middles @ (2, -3), inner) == pytest.approx(inner @ (2, -3))
    right = (grid.centres[:, 0] > 4).astype(float)
    assert grid.interpolate(right, [[3.97, 1.0], [4.03, 1.0]]) == pytest.approx([0, 1])
    assert grid.weights(PLACES) @ right == pytest.approx(grid.interpolate(right, PLACES))


def test_a_large_floor_is_coarsened_and_specks_are_dropped():
    assert len(FloorGrid(Field.rectangle(250, 140))) < 6500
    speck = shapely.union(shapely.box(0, 0, 9, 9), shapely.box(10, 0, 10.05, 0.05))
    assert FloorGrid(Field(speck)).centres[:, 0].max() < 9


@pytest.mark.parametrize(("size", "width"), [(1, 1), (70, 3), (100, 45), (20, 30)])
def test_the_band_of_the_inverse_is_that_of_the_dense_one(size, width):
    rows, columns = np.nonzero(np.abs(np.subtract.outer(*[np.arange(size)] * 2)) <= width)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = np.random.default_rng(0).normal(size=len(rows))
    matrix += matrix.T + 40 * np.eye(size)
    band, places = np.zeros(size * (width + 1)), positions(rows, columns, width)
    band[places] = matrix[rows, columns]
    factor = Cholesky(band, width)
    assert factor.inverse()[places] == pytest.approx(np.linalg.inv(matrix)[rows, columns])
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
