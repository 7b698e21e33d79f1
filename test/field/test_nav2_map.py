import math

import numpy as np
import pytest
import shapely
import yaml
from PIL import Image
from support import SHARED_MAPS, needs_shared_maps

from fleetsense import Field, InputError


@pytest.fixture
def load(tmp_path):
    def load(pixels, image="map.png", dtype=np.uint8, **keys):
        Image.fromarray(np.array(pixels, dtype=dtype)).save(tmp_path / image)
        spec = {"image": image, "resolution": 1, "origin": [0, 0, 0], "negate": 0}
        spec |= {"free_thresh": 0.196, "occupied_thresh": 0.65} | keys
        (tmp_path / "map.yaml").write_text(yaml.safe_dump(spec))
        return Field.from_map(tmp_path / "map.yaml")

    return load


def bottom_row(field, count):
    return field.is_free([(column + 0.5, 0.5) for column in range(count)]).tolist()


@pytest.mark.parametrize("image", ["map.pgm", "map.png", "map.bmp"])
def test_unknown_and_occupied_are_not_free(load, image):
    assert bottom_row(load([[254, 206, 205, 0]], image), 5) == [True, True, False, False, False]


@pytest.mark.parametrize(
    ("keys", "pixels", "free"),
    [
        ({"negate": 1}, [0, 49, 50, 255], [True, True, False, False]),
        ({"negate": True, "free_thresh": 0.2}, [51, 52], [True, False]),
        ({"mode": "raw", "negate": 1}, [0, 1, 100, 255], [True, False, False, False]),
        ({"mode": "Scale", "free_thresh": 0, "occupied_thresh": 1}, [255, 254, 253], [1, 1, 0]),
    ],
)
def test_modes_and_inclusive_thresholds(load, keys, pixels, free):
    assert bottom_row(load([pixels], **keys), len(pixels)) == free


def test_any_transparency_is_unknown(load):
    assert bottom_row(load([[[255] * 4, [255, 255, 255, 254]]]), 2) == [True, False]


def test_sixteen_bit_grey_is_scaled(load):
    assert bottom_row(load([[65535, 205 * 257, 300]], dtype=np.uint16), 3) == [True, False, False]


def test_the_origin_is_the_lower_left_corner(load):
    field = load([[0, 0], [254, 0]], origin=[-3, 7, 0], resolution=0.5)
    assert field.bounds == (-3, 7, -2.5, 7.5)
    assert field.is_free([(-2.75, 7.25), (-2.75, 7.75), (-3.1, 7.25)]).tolist() == [1, 0, 0]


def test_a_turned_origin_turns_the_map_and_warns(load):
    field = load([[254, 254, 254]], origin=[0, 0, math.pi / 2])
    assert field.is_free([(-0.5, 2.5), (2.5, 0.5)]).tolist() == [True, False]
    assert field.bounds == pytest.approx((-1, 0, 0, 3))
    assert "AMCL" in field.source.warnings[0]


def test_a_threshold_that_frees_unknown_space_warns(load):
    field = load([[254, 205]], free_thresh=0.25)
    assert bottom_row(field, 2) == [True, True]
    assert "free_thresh" in field.source.warnings[0]
    assert not load([[254, 205]]).source.warnings


@pytest.mark.parametrize(
    ("pixels", "keys", "message"),
    [
        ([[0]], {}, "no free cell"),
        ([[254]], {"resolution": 0}, r"map.yaml:\d+: resolution"),
        ([[254]], {"origin": [0, 0]}, "origin: has 2 entries"),
        ([[254]], {"mode": "trinnary"}, "did you mean 'trinary'"),
    ],
)
def test_a_bad_map_names_its_fault(load, pixels, keys, message):
    with pytest.raises(InputError, match=message):
        load(pixels, **keys)


def test_a_cut_off_picture_is_bad_input(load, tmp_path):
    load(np.full((50, 50), 254), "map.pgm")
    (tmp_path / "map.pgm").write_bytes((tmp_path / "map.pgm").read_bytes()[:100])
    with pytest.raises(InputError, match="cannot read"):
        Field.from_map(tmp_path / "map.yaml")


@needs_shared_maps
@pytest.mark.parametrize("path", sorted(SHARED_MAPS.glob("*/*.yaml")), ids=lambda p: p.parent.name)
def test_a_real_maps_outline_matches_its_cells(path):
    field = Field.from_map(path)
    points = np.random.default_rng(0).uniform(field.bounds[:2], field.bounds[2:], (5000, 2))
    assert field.is_free(points).any()
    assert (field.is_free(points) == shapely.contains_xy(field.free, *points.T)).all()


@pytest.mark.parametrize("yaw", ["nan", "-nan", ".nan", "-NaN", "-nan(ind)"])
def test_a_yaw_that_is_no_number_is_zero(load, yaw):
    source = load([[254]], origin=[1, 2, yaw]).source
    assert (source.origin, source.warnings) == ((1, 2, 0), ())


@pytest.mark.parametrize("origin", [["nan", 0, 0], [0, "-nan", 0], [0, 0, "inf"], [0, 0, "east"]])
def test_no_other_word_is_an_origin(load, origin):
    with pytest.raises(InputError, match=r"origin\[\d\]: expected a number"):
        load([[254]], origin=origin)


@pytest.mark.parametrize(
    "folder",
    ["/home/nobody/maps/", "~/no such/", "~nobody/", "C:\\Users\\x\\", "..\\maps\\", "D:/"],
)
def test_a_path_from_another_computer_finds_the_picture_beside_the_file(load, tmp_path, folder):
    load([[254, 0]])
    path = tmp_path / "map.yaml"
    path.write_text(path.read_text().replace("map.png", f"{folder}map.png"))
    source = Field.from_map(path).source
    assert source.files[1] == tmp_path / "map.png"
    assert f"there is no file {folder}map.png; using {tmp_path}" in source.warnings[0]
    (tmp_path / "map.png").unlink()
    with pytest.raises(InputError, match="there is no file"):
        Field.from_map(path)


@pytest.mark.parametrize(
    ("header", "most"), [("P5 14000 14000", 178), ("P5 90000 90000", 178), ("P6 9000 9000", 64)]
)
def test_a_huge_picture_is_refused_before_it_is_unpacked(load, tmp_path, header, most):
    load([[254]], "map.pgm")
    (tmp_path / "map.pgm").write_text(f"{header} 255\n")
    with pytest.raises(InputError, match=f"more than {most} million pixels"):
        Field.from_map(tmp_path / "map.yaml")
