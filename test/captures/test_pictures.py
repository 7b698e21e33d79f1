import io
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from fleetsense.captures.messages import Format
from fleetsense.captures.pictures import from_compressed, from_image

ORANGE = (250, 120, 20)


def image(encoding, pixels, padding=0, big=False):
    rows = np.ascontiguousarray(pixels).view(np.uint8).reshape(len(pixels), -1)
    rows = np.pad(rows, ((0, 0), (0, padding)))
    size = {"height": pixels.shape[0], "width": pixels.shape[1], "step": rows.shape[1]}
    return SimpleNamespace(encoding=encoding, data=rows.tobytes(), is_bigendian=big, **size)


def tiled(pixels, kind="u1"):
    return np.tile(np.array(pixels, kind), (8, 8, 1))


def opened(picture):
    return Image.open(io.BytesIO(picture.data))


@pytest.mark.parametrize(
    "message",
    [
        image("rgb8", tiled([[ORANGE]]), padding=5),
        image("bgr8", tiled([[ORANGE[::-1]]])),
        image("bgra8", tiled([[(*ORANGE[::-1], 255)]])),
        image("rgb16", tiled([[[256 * value for value in ORANGE]]], ">u2"), big=True),
        image("yuv422_yuy2", tiled([[(147, 56), (147, 201)]])),
        image("yuv422", tiled([[(56, 147), (201, 147)]])),
        image("bayer_bggr8", tiled([[[20], [120]], [[120], [250]]])),
    ],
    ids=lambda message: message.encoding,
)
def test_an_orange_image_becomes_an_orange_picture(message):
    assert opened(from_image(message, 10_000)).getpixel((3, 3)) == pytest.approx(ORANGE, abs=4)


def test_depths_are_stretched_from_black_to_white():
    depths = np.repeat(np.array([[0.5, 2.5, np.nan]], "<f4"), 16, axis=1).repeat(16, axis=0)
    picture = from_image(image("32FC1", depths), 10_000)
    assert [opened(picture).getpixel((x, 8)) for x in (4, 24, 44)] == [0, 255, 0]
    assert picture.detail == "48 by 16; black is 0.5, white 2.5"


def test_a_picture_is_made_smaller_until_it_fits_and_a_small_file_is_kept():
    noise, file = np.random.default_rng(0).integers(0, 256, (240, 320, 3), "u1"), io.BytesIO()
    Image.fromarray(noise).save(file, "PNG")
    compressed = SimpleNamespace(format="rgb8; png compressed", data=file.getvalue())
    assert from_compressed(compressed, 10**6) == (Format.PNG, compressed.data, "320 by 240")
    for picture in (from_compressed(compressed, 2000), from_image(image("rgb8", noise), 2000)):
        assert len(picture.data) <= 2000
        assert picture.detail.endswith("reduced from 320 by 240")


def test_a_broken_image_is_refused_with_the_reason():
    short = image("rgb8", tiled([[ORANGE]]))
    short.data = short.data[:-1]
    with pytest.raises(ValueError, match="191 bytes are no rgb8 image of 8 by 8"):
        from_image(short, 10_000)
    with pytest.raises(ValueError, match="'nv21' is not supported"):
        from_image(image("nv21", tiled([[ORANGE]])), 10_000)
    with pytest.raises(ValueError, match="no whole JPEG or PNG"):
        from_compressed(SimpleNamespace(format="h264", data=b"\0\0\1"), 10_000)
