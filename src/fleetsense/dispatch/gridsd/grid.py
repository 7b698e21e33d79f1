"""Square cells over a field. They are numbered from 1, row by row."""

import math
from dataclasses import dataclass

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY

_MOST_CELLS = 100_000


@dataclass(frozen=True)
class Grid:
    """Maps between places, cell numbers, and columns and rows."""

    corner: XY
    side: float
    columns: int
    rows: int

    @classmethod
    def over(cls, bounds: tuple[float, float, float, float], side: float) -> "Grid":
        left, bottom, right, top = bounds
        columns, rows = (max(1, math.ceil(n / side - 1e-9)) for n in (right - left, top - bottom))
        if columns * rows > _MOST_CELLS:
            raise InputError(f"alpha: {side:g} m makes over {_MOST_CELLS:,} cells; use larger ones")
        return cls((left, bottom), side, columns, rows)

    @classmethod
    def for_fleet(
        cls, bounds: tuple[float, float, float, float], side: float, radio_range: float
    ) -> "Grid":
        """By default as few cells as let any two sensors in cells side by side hear each other."""
        extent = max(bounds[2] - bounds[0], bounds[3] - bounds[1])
        return cls.over(bounds, side or extent / max(2, math.ceil(extent * 5**0.5 / radio_range)))

    @property
    def cells(self) -> range:
        return range(1, self.columns * self.rows + 1)

    def cell(self, column: int, row: int) -> int | None:
        inside = 0 <= column < self.columns and 0 <= row < self.rows
        return 1 + row * self.columns + column if inside else None

    def column_and_row(self, cell: int) -> tuple[int, int]:
        row, column = divmod(cell - 1, self.columns)
        return column, row

    def cell_at(self, place: XY) -> int:
        """The nearest cell, for a place outside."""
        column, row = (
            min(max(0, math.floor((value - least) / self.side)), count - 1)
            for value, least, count in zip(
                place, self.corner, (self.columns, self.rows), strict=True
            )
        )
        return 1 + row * self.columns + column

    def centre(self, cell: int) -> XY:
        column, row = self.column_and_row(cell)
        return self.corner[0] + (column + 0.5) * self.side, self.corner[1] + (row + 0.5) * self.side
