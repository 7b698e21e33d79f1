"""Turns `sensor_msgs` images into JPEG or PNG files of bounded size. It needs no ROS."""

import io
import math
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from fleetsense.captures.messages import Format

_QUALITY = 85
_MOST_PIXELS = 40_000_000
_DEPTH_HEADER = 12
"""Bytes that `compressed_depth_image_transport` puts before its PNG."""
# The type of one value, and what the values of a pixel are.
_ENCODINGS = {
    "mono8": ("u1", "L"),
    "8uc1": ("u1", "L"),
    "rgb8": ("u1", "RGB"),
    "rgba8": ("u1", "RGBA"),
    "bgr8": ("u1", "BGR"),
    "8uc3": ("u1", "BGR"),
    "bgra8": ("u1", "BGRA"),
    "8uc4": ("u1", "BGRA"),
    "rgb16": ("u2", "RGB"),
    "bgr16": ("u2", "BGR"),
    "mono16": ("u2", "L"),
    "16uc1": ("u2", "L"),
    "32fc1": ("f4", "L"),
    "uyvy": ("u1", "CY"),
    "yuv422": ("u1", "CY"),
    "yuyv": ("u1", "YC"),
    "yuv422_yuy2": ("u1", "YC"),
    **{f"bayer_{pattern}8": ("u1", "L") for pattern in ("rggb", "bggr", "gbrg", "grbg")},
}


class Picture(NamedTuple):
    """A picture's file, and its description."""

    format: Format
    data: bytes
    detail: str


def from_image(message: Any, most_bytes: int) -> Picture:
    """Raises ValueError for an encoding that it does not know, or too little data."""
    encoding, height, width = message.encoding.lower(), message.height, message.width
    if encoding not in _ENCODINGS:
        raise ValueError(f"the encoding '{message.encoding:.20}' is not supported; publish rgb8")
    letters, channels = _ENCODINGS[encoding]
    kind = np.dtype(letters).newbyteorder(">" if message.is_bigendian else "<")
    raw, row = np.frombuffer(message.data, np.uint8), width * len(channels) * kind.itemsize
    if min(height, width) < 1 or message.step < row or len(raw) < height * message.step:
        raise ValueError(f"{len(raw)} bytes are no {encoding} image of {width} by {height}")
    rows = raw[: height * message.step].reshape(height, -1)[:, :row]
    values = np.ascontiguousarray(rows).view(kind).reshape(height, width, -1)
    if channels == "L" and kind.itemsize > 1:
        return _stretched(values[..., 0], most_bytes)
    if encoding.startswith("bayer"):
        image = Image.fromarray(_from_bayer(values[..., 0], encoding[6:10]))
    elif "Y" in channels:
        image = _from_yuv(values, channels)
    elif channels == "L":
        image = Image.fromarray(values[..., 0])
    else:
        colours = values[..., [channels.index(colour) for colour in "RGB"]]
        image = Image.fromarray((colours >> 8 * (kind.itemsize - 1)).astype(np.uint8))
    return _fitted(image, most_bytes)


def from_compressed(message: Any, most_bytes: int) -> Picture:
    start = _DEPTH_HEADER * ("compressedDepth" in message.format)
    return from_file(bytes(message.data)[start:], most_bytes)


def from_file(data: bytes, most_bytes: int) -> Picture:
    """One that is small enough is kept as it is."""
    try:
        image = Image.open(io.BytesIO(data), formats=("JPEG", "PNG"))
        if image.width * image.height > _MOST_PIXELS:
            raise ValueError(f"the picture has over {_MOST_PIXELS // 10**6} million pixels")
        image.load()
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise ValueError("its data is no whole JPEG or PNG") from error
    if image.mode.startswith("I"):
        return _stretched(np.asarray(image), most_bytes)
    if len(data) > most_bytes:
        return _fitted(image.convert("RGB"), most_bytes)
    kind = Format.PNG if image.format == "PNG" else Format.JPEG
    return Picture(kind, data, f"{image.width} by {image.height}")


def _fitted(image: Image.Image, most_bytes: int) -> Picture:
    detail, smaller = f"{image.width} by {image.height}", image
    while True:
        file = io.BytesIO()
        smaller.save(file, "JPEG", quality=_QUALITY)
        if file.tell() <= most_bytes:
            break
        share = 0.92 * math.sqrt(most_bytes / file.tell())
        size = max(1, int(share * smaller.width)), max(1, int(share * smaller.height))
        smaller = image.resize(size, Image.Resampling.BILINEAR, reducing_gap=2.0)
    if smaller is not image:
        detail = f"{smaller.width} by {smaller.height}, reduced from {detail}"
    return Picture(Format.JPEG, file.getvalue(), detail)


def _stretched(values: Any, most_bytes: int) -> Picture:
    """Depths and temperatures, from black for the least to white for the greatest."""
    known = values[np.isfinite(values)]
    least, most = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
    shares = np.where(np.isfinite(values), (values - least) / (most - least or 1.0), 0.0)
    picture = _fitted(Image.fromarray((255 * shares).round().astype(np.uint8)), most_bytes)
    return picture._replace(detail=f"{picture.detail}; black is {least:.5g}, white {most:.5g}")


def _from_bayer(mosaic: Any, pattern: str) -> Any:
    """Each square of four becomes one pixel."""
    height, width = (side // 2 * 2 for side in mosaic.shape)
    places = (divmod(pattern.index(colour), 2) for colour in "rgb")
    return np.dstack([mosaic[row:height:2, column:width:2] for row, column in places])


def _from_yuv(values: Any, channels: str) -> Image.Image:
    """Two neighbours share their U and V."""
    values = values[:, : values.shape[1] // 2 * 2]
    light, shared = values[..., channels.index("Y")], values[..., channels.index("C")]
    planes = light, shared[:, 0::2].repeat(2, axis=1), shared[:, 1::2].repeat(2, axis=1)
    bands = [Image.fromarray(np.ascontiguousarray(plane)) for plane in planes]
    return Image.merge("YCbCr", bands).convert("RGB")
