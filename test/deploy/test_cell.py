import math

import numpy as np
import pytest
import shapely
from support import box

from fleetsense import Field, gaussians
from fleetsense.deploy.cell import voronoi_cell

FIELDS = {
    "open": Field.rectangle(20, 12),
    "walls": Field.rectangle(20, 12, [box(6, 0, 7, 8), box(12, 4, 15, 6)]),
}


def sites_in(field, seed):
    sites = np.random.default_rng(seed).uniform((0, 0), (20, 12), (9, 2))
    return sites[field.is_free(sites)]


def cells_of(sites, field, radio_range, importance=None):
    named = {str(index): tuple(site) for index, site in enumerate(sites)}
    return [
        voronoi_cell(
            site,
            {n: s for n, s in named.items() if n != name},
            field.roadmap().space,
            radio_range,
            importance,
        )
        for name, site in named.items()
    ]


@pytest.mark.parametrize("field", FIELDS.values(), ids=FIELDS)
def test_cells_are_those_of_shapely(field):
    sites = sites_in(field, 0)
    diagram = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=field.free).geoms
    for site, cell in zip(sites, cells_of(sites, field, math.inf), strict=True):
        shape = next(p for p in diagram if p.contains(shapely.Point(site))) & field.free
        assert cell.area == pytest.approx(shape.area)
        assert site + cell.lloyd_step == pytest.approx(shape.centroid.coords[0])


@pytest.mark.parametrize("importance", [None, gaussians([(8, 5, 5, 2)], 0.1)])
@pytest.mark.parametrize("radio_range", [math.inf, 7.0])
@pytest.mark.parametrize("field", FIELDS.values(), ids=FIELDS)
def test_the_hessian_is_the_gradients_derivative(field, radio_range, importance):
    sites, nudge = sites_in(field, 1), 1e-5
    cells = cells_of(sites, field, radio_range, importance)
    for moved, axis in np.ndindex(sites.shape):
        shift = np.zeros_like(sites)
        shift[moved, axis] = nudge
        ahead, behind = (
            cells_of(sites + sign * shift, field, radio_range, importance) for sign in (1, -1)
        )
        for index, cell in enumerate(cells):
            blocks = cell.neighbour_blocks | {str(index): cell.own_block}
            slope = (ahead[index].gradient - behind[index].gradient) / (2 * nudge)
            expected = blocks.get(str(moved), np.zeros((2, 2)))[:, axis]
            assert slope == pytest.approx(expected, abs=1e-3)


def test_a_lone_sensor_claims_a_hexagon_of_half_its_range():
    cell = voronoi_cell((10, 6), {}, FIELDS["open"].roadmap().space, 4)
    assert cell.area == pytest.approx(6 * math.sqrt(3))
    assert cell.lloyd_step == pytest.approx([0, 0])
