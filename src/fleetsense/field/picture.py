"""Opens a picture, unless it would unpack to more than memory can be trusted to hold."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image

from fleetsense.core.errors import InputError

MOST_PIXELS = 178_000_000
_MOST_DEEP_PIXELS = 64_000_000
"""Pillow keeps up to four bytes for a pixel of colour or of 16 bits."""


@contextmanager
def open_picture(path: Path, most_pixels: int = MOST_PIXELS) -> Iterator[Image.Image]:
    def too_large(most: int) -> InputError:
        cure = "crop it, or use a coarser resolution"
        return InputError(f"{path}: has more than {most // 10**6} million pixels; {cure}")

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            image = Image.open(path)
        except Image.DecompressionBombError as error:
            raise too_large(most_pixels) from error
    with image:
        most = most_pixels if image.mode in ("1", "L", "P") else min(most_pixels, _MOST_DEEP_PIXELS)
        if image.width * image.height > most:
            raise too_large(most)
        yield image
