"""Readings from a table: with a column for each quantity, or with one that names it."""

import re
import unicodedata
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from fleetsense.core.errors import InputError, suggest
from fleetsense.scenario.table import Row, Timeline, read_table
from fleetsense.scenario.tables.row import LONGEST_VALUE
from fleetsense.study.maps.series import Series, Warn

_SENSOR = ("robot", "source", "device", "node", "host", "sensor")
_QUANTITY = ("quantity", "measurement", "variable", "parameter", "metric", "channel", "ssid")
_VALUE = ("value", "reading")
_NO_QUANTITY = re.compile(
    r"#|no\.?|nr\.?|row|unnamed.*|date|t|datetime|(.*[ _./])?(id|index|seq|z|yaw|heading|theta|roll"
    r"|pitch|time|timestamp|stamp|n?secs?|nanosec|q[wxyz]|orientation[_./][wxyz]|covariance.*)"
)
_NOTHING = re.compile(
    r"[-+]?(|\.?nan|inf(inity)?|#?n/?a|null|none|nil|-+|[?.\N{EM DASH}\N{EN DASH}])"
)
_TITLE_AND_UNIT = re.compile(r"(.+?) ?[(\[] ?([^()\[\]]*?) ?[)\]]")
_NUMBER_AND_UNIT = re.compile(
    r"([-+\N{MINUS SIGN}]?[\d.,' ]*\d(?:[eE][-+]?\d+)?) ?((?:[^\W\d]|[%°/])+(?:(?<=m)[23])?)"
)
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_IN_DOUBT = re.compile(r"[-+\N{MINUS SIGN}]?\d{1,3}[.,]\d{3}")
_LOOKS_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?[\d.,' ]*\d[\d.,' ]*")


@dataclass
class _Column:
    """One quantity's readings, as they are gathered."""

    name: str
    unit: str
    rows: "array[int]" = field(default_factory=lambda: array("q"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    texts: int = 0
    first_text: str = ""
    error: InputError | None = None
    """It counts only if the column is mapped."""

    def add(self, index: int, row: Row, key: str, unit: str) -> None:
        text = row.cells[key]
        if _NOTHING.fullmatch(text.lower()):
            return
        if len(text) <= LONGEST_VALUE and (found := _NUMBER_AND_UNIT.fullmatch(text)):
            text, unit = found.groups()
            row = replace(row, cells={key: text})
        try:
            value = row.number(key)
        except InputError as error:
            self.texts += 1
            self.first_text = self.first_text or f"{row.location}: {key}: '{text:.40}'"
            if _IN_DOUBT.fullmatch(text):
                self.error = self.error or error
            return
        self.unit = self.unit or unit
        if unit and unit.lower() != self.unit.lower():
            problem = f"is in {unit}, but {self.name} was in {self.unit} before; use one unit"
            self.error = self.error or row.error(key, problem)
        self.rows.append(index)
        self.values.append(value)


def read_series(
    path: Path, quantities: Sequence[str], sheet: str, needs_times: bool, warn: Warn
) -> list[Series]:
    """The named quantities, or else every one that the table seems to hold."""
    warnings: list[str] = []
    columns: dict[str, _Column] = {}
    places, sensors, unplaced = array("d"), list[str](), list[str]()
    times, layout = _Times(), None
    for row in read_table(path, ("x", "y"), ("time",), warnings, sheet, keep_others=True):
        layout = layout or _Layout(row)
        if any(_NOTHING.fullmatch(row.cells[axis].lower()) for axis in "xy"):
            unplaced.append(row.location)
            continue
        places.extend(row.place())
        times.add(row)
        for key, name, unit in layout.quantities(row):
            if name.lower() not in columns:
                columns[name.lower()] = _Column(name, unit)
            columns[name.lower()].add(len(sensors), row, key, unit)
        sensors.append(_label(row.cells.get(layout.sensor) or "robot"))
    if unplaced:
        warnings.append(f"{unplaced[0]}: has no place; skipping {len(unplaced):,} such rows")
    for warning in warnings:
        warn(warning)
    if not sensors:
        raise InputError(f"{path}: has no row with a place; add readings under the header")

    xy, stamps, found = np.reshape(places, (-1, 2)), times.seconds(path, needs_times, warn), []
    for column in _chosen(path, columns, quantities, warn):
        rows = np.array(column.rows)
        own = [sensors[index] for index in column.rows], xy[rows], np.array(column.values)
        found.append(
            Series(column.name, column.unit, *own, None if stamps is None else stamps[rows])
        )
    return found


class _Layout:
    """What a table's columns are for."""

    def __init__(self, row: Row) -> None:
        keys = [key for key in row.cells if key not in ("x", "y", "time")]
        titles = {key: _name_and_unit(row.titles[key]) for key in keys}
        by_name = {re.sub(r"[ _]?(id|name)$", "", titles[key][0].lower()): key for key in keys}

        def first(names: Iterable[str], textual: bool = False) -> str:
            found = (by_name[name] for name in names if name in by_name)
            return next((k for k in found if not textual or _is_a_label(row, k)), "")

        self._value, self._unit = first(_VALUE), first(("unit", "units"))
        self._quantity = first(_QUANTITY, textual=True) if self._value else ""
        # A column of numbers called "sensor" holds what the sensor read.
        self.sensor = first(_SENSOR[:-1]) or first(_SENSOR[-1:], textual=True)
        taken = (self.sensor, self._quantity, self._unit)
        self._titles = {key: title for key, title in titles.items() if key not in taken}

    def quantities(self, row: Row) -> list[tuple[str, str, str]]:
        """The column, the name and the unit of each quantity in a row."""
        stated = row.cells.get(self._unit, "")
        if self._quantity:
            name, unit = _name_and_unit(row.cells[self._quantity] or "unnamed quantity")
            return [(self._value, name, stated or unit or self._titles[self._value][1])]
        return [(key, name, unit or stated) for key, (name, unit) in self._titles.items()]


class _Times:
    """The rows' times. Without a lag or a half-life they matter little, and may be missing."""

    def __init__(self) -> None:
        self._timeline, self._is_absent = Timeline(), False
        self._error: InputError | None = None

    def add(self, row: Row) -> None:
        self._is_absent = "time" not in row.cells
        if not self._is_absent and not self._error:
            try:
                self._timeline.add(row)
            except InputError as error:
                self._error = error

    def seconds(self, path: Path, needed: bool, warn: Warn) -> np.ndarray | None:
        if self._is_absent:
            if needed:
                raise InputError(f"{path}: has no column 'time', which a lag or a half-life needs")
            return None
        try:
            if self._error:
                raise self._error
            doubts: list[str] = []
            times = np.array(self._timeline.times(doubts))
        except InputError as error:
            if needed:
                raise
            warn(f"{error}. Taking the rows in their order instead")
            return None
        for doubt in doubts:
            if needed and "mission" not in doubt:
                warn(doubt)
        return times


def _chosen(
    path: Path, columns: dict[str, _Column], names: Sequence[str], warn: Warn
) -> list[_Column]:
    numeric = {key: c for key, c in columns.items() if len(c.values) > c.texts or c.error}
    keys = [key for key in numeric if not _NO_QUANTITY.fullmatch(key)]
    if names:
        keys = [_name_and_unit(name)[0].lower() for name in names]
        numeric = {key: c for key, c in columns.items() if len(c.values) or c.error}
    if not keys or not numeric:
        cure = f"name one with --quantity: {', '.join(numeric)}" if numeric else "add one"
        raise InputError(f"{path}: has no column of readings beside x and y; {cure}")
    for key in keys:
        if key not in numeric:
            raise InputError(f"{path}: has no readings of '{key}'; {suggest(key, numeric)}")
        column = numeric[key]
        if column.error:
            raise column.error
        if column.texts:
            warn(f"{column.first_text} is not a number; skipping {column.texts:,} such cells")
    return [numeric[key] for key in dict.fromkeys(keys)]


@lru_cache(maxsize=1024)
def _name_and_unit(title: str) -> tuple[str, str]:
    title = " ".join(title[:200].strip('"').split())
    found = _TITLE_AND_UNIT.fullmatch(title.translate(_WIDE_BRACKETS))
    name, unit = found.groups() if found else (title, "")
    return _label(name), unit


@lru_cache(maxsize=1024)
def _label(text: str) -> str:
    """The same for each way to type it."""
    return unicodedata.normalize("NFKC", text).rstrip(".") or text


def _is_a_label(row: Row, key: str) -> bool:
    return key.endswith(("id", "name")) or not _LOOKS_NUMERIC.fullmatch(row.cells[key])
