"""A row of a table, and its cells as numbers, lengths and durations."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY
from fleetsense.core.yaml_file import MOST_METRES, THOUSANDS, parse_number
from fleetsense.scenario.tables.dates import time_of_day
from fleetsense.scenario.tables.header import CLOCKS, METRES, SECONDS

LONGEST_VALUE = 100
_WITH_A_UNIT = re.compile(r"(.*\d)\s?([^\W\d]+)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?")
_CLOCK = re.compile(
    r"(?:(\d+) days?,? )?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?:\s?([ap])\.?m\.?)?", re.IGNORECASE
)
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


@dataclass(frozen=True)
class Row:
    """One row's cells, by column."""

    location: str
    cells: dict[str, str]
    decimal_comma: bool
    has_commas: bool = False
    """Whether the table uses decimal commas somewhere, so that a point may mark thousands."""
    units: Mapping[str, str] = field(default_factory=dict)
    """As the header gives them."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """As they are written."""

    def error(self, column: str, problem: str) -> InputError:
        return InputError(f"{self.location}: {column}: {problem}")

    def number(self, column: str, default: float | None = None) -> float:
        return self._measure(column, {}, default)

    def place(self) -> XY:
        x, y = self._measure("x", METRES), self._measure("y", METRES)
        if max(abs(x), abs(y)) > MOST_METRES:
            cure = "give x and y in metres"
            raise InputError(f"{self.location}: lies beyond {MOST_METRES:g} m; {cure}")
        return x, y

    def seconds(self, column: str, default: float | None = None) -> float:
        """A number in the column's unit, or hh:mm:ss."""
        on_a_clock = self.clock_time(column)
        return self._measure(column, SECONDS, default) if on_a_clock is None else on_a_clock

    def clock_time(self, column: str) -> float | None:
        text = self.cells.get(column, "")[: LONGEST_VALUE + 1]
        if found := _ISO_DURATION.fullmatch(text):
            parts = zip(found.groups("0"), (86400, 3600, 60, 1), strict=True)
            return sum(float(count) * seconds for count, seconds in parts)
        if ":" not in text or not (found := _CLOCK.fullmatch(text)):
            return None
        days, hours, minutes, seconds, half = found.groups("")
        unit = self.units.get(column, "")
        if not hours and (half or days or unit in ("hh:mm", "h:mm")):
            hours, minutes, seconds = minutes, seconds, "0"
        elif not hours and seconds.isdecimal() and unit not in CLOCKS[-2:]:
            cure = f"write hh:mm:ss, or name the column '{column} (mm:ss)' or '{column} (hh:mm)'"
            raise self.error(column, f"'{text}' may be minutes or hours; {cure}")
        second = float(seconds.replace(",", "."))
        if minutes.isdecimal() and second < 60 and (not hours or int(minutes) < 60):
            if not half:
                return 86400 * int(days or 0) + 3600 * int(hours or 0) + 60 * int(minutes) + second
            if (time := time_of_day(int(hours), int(minutes), seconds, half.lower())) is not None:
                return time
        raise self.error(column, f"found '{text:.40}', which is on no clock; write hh:mm:ss")

    def _measure(
        self, column: str, units: Mapping[str, float], default: float | None = None
    ) -> float:
        written = self.cells.get(column, "")
        if not written and default is not None:
            return default
        text, unit = written.replace("\N{MINUS SIGN}", "-"), self.units.get(column, "")
        text = unicodedata.normalize("NFKC", text) if len(text) <= LONGEST_VALUE else ""
        if text[-1:].isalpha() and (found := _WITH_A_UNIT.fullmatch(text)) and found[2] in units:
            text, unit = found.groups()
        value = parse_number(self._with_a_point(column, text))
        if value is None or unit in CLOCKS:
            shown = f"'{written:.40}'" if written else "an empty cell"
            cure = f"write {unit}" if unit in CLOCKS else "write a number like 12.5"
            raise self.error(column, f"found {shown}; {cure}")
        factor = units.get(unit, 1)
        # Division gives 150 cm as exactly 1.5 m.
        return value / round(1 / factor) if factor <= 0.01 else value * factor

    def _with_a_point(self, column: str, text: str) -> str:
        if "," in text and not self.decimal_comma and THOUSANDS.fullmatch(text):
            cure = f"write {text.replace(',', '')} or {text.replace(',', '.')}"
            raise self.error(
                column, f"the comma in '{text}' may mark thousands or decimals; {cure}"
            )
        if self.has_commas and "." in text and THOUSANDS.fullmatch(text.replace(".", ",")):
            cure = f"write {text.replace('.', '')} or {text.replace('.', ',')}"
            raise self.error(
                column, f"the point in '{text}' may mark thousands or decimals; {cure}"
            )
        if len(text) > 4 and (found := _GROUPED.fullmatch(text)):
            mark, decimals = found.groups()
            # One comma or point alone may be a decimal one.
            if decimals or mark in " '" or text.count(mark) > 1:
                text = text.replace(mark, "")
        return text.replace(",", ".")
