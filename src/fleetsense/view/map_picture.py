"""Draws the map of a quantity as a picture: its value beside its uncertainty, with the walls."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from scipy import ndimage

from fleetsense.core.geometry import Array
from fleetsense.field import Field
from fleetsense.field.shapes import polygons
from fleetsense.view.colours import ColourScale, scales_for, with_unit

Bounds = tuple[float, float, float, float]

# Pixels.
_PANEL, _NARROWEST, _MARGIN, _TITLE, _LEGEND = 760, 420, 28, 50, 92
_OVERSAMPLING = 2
_INK, _SOFT, _WALL = "#1b2530", "#5b6773", "#cfd6de"
_MOST_DOTS = 5000


def draw_map(
    field: Field,
    mean: Array,
    deviation: Array,
    bounds: Bounds,
    *,
    name: str,
    unit: str = "",
    limits: Sequence[float] = (),
    readings: ArrayLike = (),
) -> Image.Image:
    """The rasters fill `bounds`, have row 0 at the bottom, and hold NaN where nothing is known.

    Each limit is drawn as a line, and the places of the readings as dots on the uncertainty.
    """
    sheet = _Sheet(field)
    values, spread = scales_for(mean, deviation, limits)
    first = sheet.floor(mean, bounds, values, limits)
    second = sheet.floor(deviation, bounds, spread, ())
    places = np.reshape(readings, (-1, 2))
    sheet.dot(second, places[:: 1 + len(places) // _MOST_DOTS])
    dots = f"; dots: {len(places):,} readings" if len(places) else ""
    panels = [
        sheet.panel(first, with_unit(name, unit), values, limits),
        sheet.panel(second, with_unit("standard deviation", unit) + dots, spread, ()),
    ]
    width, height = panels[0].size
    across, down = (0, height) if width > 1.6 * height else (width, 0)
    picture = Image.new("RGB", (width + across, height + down))
    picture.paste(panels[0])
    picture.paste(panels[1], (across, down))
    return picture


def filled(raster: Array) -> Array:
    """Each unknown cell takes the nearest known one's value, so that colour reaches the walls."""
    unknown = ~np.isfinite(raster)
    if unknown.all():
        return raster
    nearest = ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True)
    return np.asarray(raster[tuple(nearest)])


class _Sheet:
    """The field at the size of one panel."""

    def __init__(self, field: Field) -> None:
        self._left, bottom, right, self._top = field.bounds
        spans = right - self._left, self._top - bottom
        self._scale = (_PANEL - 8) / max(spans)
        self._left, self._top = self._left - 4 / self._scale, self._top + 4 / self._scale
        self._size = round(spans[0] * self._scale) + 8, round(spans[1] * self._scale) + 8
        self._metres = ColourScale.spanning([0, spans[0]]).step
        mask = Image.new("L", (self._size[0] * _OVERSAMPLING, self._size[1] * _OVERSAMPLING))
        pen = ImageDraw.Draw(mask)
        # The largest first, as a room may lie inside another's hole.
        for part in sorted(polygons(field.free), key=lambda part: -part.envelope.area):
            for index, ring in enumerate((part.exterior, *part.interiors)):
                corners = _OVERSAMPLING * self._pixels(shapely.get_coordinates(ring))
                pen.polygon(corners.ravel().tolist(), fill=0 if index else 255)
        self._is_floor = mask.reduce(_OVERSAMPLING)
        self._is_outline = mask.filter(ImageFilter.MaxFilter(5)).reduce(_OVERSAMPLING)

    def floor(
        self, raster: Array, bounds: Bounds, scale: ColourScale, limits: Sequence[float]
    ) -> Image.Image:
        (first, bottom), (last, top) = self._pixels(np.reshape(bounds, (2, 2)))
        rows, columns = np.indices(self._size[::-1]) + 0.5
        cells = [
            (bottom - rows) / (bottom - top) * raster.shape[0] - 0.5,
            (columns - first) / (last - first) * raster.shape[1] - 0.5,
        ]
        values = ndimage.map_coordinates(filled(raster), cells, order=1, mode="nearest")
        colours = scale.rgb(values)
        colours[np.isnan(values)] = 255
        for limit in limits:
            above = values > limit
            colours[ndimage.binary_dilation(above) & ~above] = 20
        picture = Image.new("RGB", self._size, _WALL)
        picture.paste(_SOFT, mask=self._is_outline)
        picture.paste(Image.fromarray(colours), mask=self._is_floor)
        return picture

    def dot(self, floor: Image.Image, places: Array) -> None:
        pen = ImageDraw.Draw(floor)
        for x, y in self._pixels(places).round().tolist():
            pen.rectangle((x - 1, y - 1, x, y), fill=_INK)

    def panel(
        self, floor: Image.Image, title: str, scale: ColourScale, limits: Sequence[float]
    ) -> Image.Image:
        width, below = max(floor.width, _NARROWEST), _TITLE + floor.height
        panel = Image.new("RGB", (width + 2 * _MARGIN, below + _LEGEND), "white")
        panel.paste(floor, (_MARGIN, _TITLE))
        pen, font = ImageDraw.Draw(panel), _font(14)
        pen.text((_MARGIN, _TITLE - 14), title, _INK, _font(17), "ls")
        end, ruler = _MARGIN + width, self._metres * self._scale
        length, top = round(min(440, width - ruler - 60)), below + 30
        ramp = scale.rgb(np.linspace(scale.low, scale.high, length))
        panel.paste(Image.fromarray(np.tile(ramp, (16, 1, 1))), (_MARGIN, top))
        pen.rectangle((_MARGIN, top, _MARGIN + length, top + 16), outline=_SOFT)
        for tick in scale.ticks:
            x = _MARGIN + length * float(scale.share(tick))
            pen.line((x, top + 16, x, top + 21), _SOFT)
            pen.text((x, top + 23), f"{tick:g}", _INK, font, "ma")
        for limit in limits:
            x = _MARGIN + length * float(scale.share(limit))
            pen.line((x, top - 4, x, top + 16), _INK, 2)
            pen.text((x, top - 7), f"limit {limit:g}", _INK, font, "ms")
        pen.line((end - ruler, top + 14, end, top + 14), _INK, 3)
        pen.text((end - ruler / 2, top + 23), f"{self._metres:g} m", _INK, font, "ma")
        return panel

    def _pixels(self, places: Array) -> Array:
        return np.asarray((places - (self._left, self._top)) * (self._scale, -self._scale))


def _font(size: int) -> Any:
    """Pillow's own font lacks some signs that units need."""
    try:
        return ImageFont.truetype("DejaVuSans.ttf", size)
    except OSError:
        return ImageFont.load_default(size)
