"""Turns a table's column of times into seconds from the mission's start."""

import re
from array import array

import numpy as np

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Array
from fleetsense.core.protocol import MOST_SECONDS
from fleetsense.core.yaml_file import parse_number
from fleetsense.scenario.tables.dates import Date, parse_date
from fleetsense.scenario.tables.header import SECONDS
from fleetsense.scenario.tables.row import LONGEST_VALUE, Row

_FIRST_EPOCH, _LAST_EPOCH = 6.3e8, 4.1e9
"""1990 to 2099. So short a range tells seconds from milliseconds, and those from nanoseconds."""
_EXCEL_DAYS = (36_526, 55_000)
_LATE_ON_A_CLOCK = 3600.0
_DATE_LIKE = re.compile(r".*\d.*[^\d.,].*\d.*[^\d.,].*\d|\d+\.\d+\.\d+.*|\d{8}[Tt_ -]\d{6}.*")
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00)?$")
_OFFSET, _LOCAL, _ZONED = "a time from the start", "a date without a zone", "a date with a zone"


def parse_start(text: str) -> Date | None:
    """A date that can be read in one way only, or epoch seconds."""
    number = parse_number(text[:LONGEST_VALUE])
    date = parse_date(text) if number is None else _epoch(number) or parse_date(text)
    readings = {value for value in date.readings if not np.isnan(value)} if date else ()
    return Date((*readings,) * 3, date.zone) if date and len(readings) == 1 else None


class Timeline:
    """Add every row, then ask for the times: the earliest date may come last."""

    def __init__(self, start: Date | None = None, start_key: str = "start") -> None:
        self._start, self._start_key = start, start_key
        self._readings, self._locations = array("d"), list[str]()
        self._kind, self._zone, self._first = _OFFSET, 0.0, ""

    def add(self, row: Row) -> None:
        time = _read(row)
        if isinstance(time, Date):
            kind, zone = _LOCAL if time.zone is None else _ZONED, time.zone or 0.0
            readings = [reading - zone for reading in time.readings]
        else:
            kind, zone, readings = _OFFSET, 0.0, [time] * 3
        if not self._locations:
            self._kind, self._zone, self._first = kind, zone, row.cells["time"]
        elif kind != self._kind:
            problem = f"is {kind}, but {self._locations[0]} has {self._kind}"
            raise row.error("time", f"{problem}; write them all alike")
        self._readings.extend(readings)
        self._locations.append(row.location)

    def times(self, warnings: list[str]) -> list[float]:
        if not self._locations:
            return []
        readings = np.reshape(self._readings, (-1, 3)).T
        if self._kind == _OFFSET:
            times = readings[0]
            warnings += self._doubts(times)
        else:
            times = self._from_dates(readings, warnings)
        for index in np.flatnonzero((times < 0) | (times > MOST_SECONDS))[:1]:
            problem = f"{times[index]:g} is out of range; use 0 to {MOST_SECONDS:g} seconds"
            if self._kind != _OFFSET and times[index] < 0:
                problem = f"is {-times[index]:g} s before {self._start_key}; move one or the other"
            elif self._kind != _OFFSET:
                origin = self._start_key if self._start else self._locations[times.argmin()]
                problem = f"is more than three years after {origin}; check both dates"
            raise InputError(f"{self._locations[index]}: time: {problem}")
        return list(times.tolist())

    def _from_dates(self, readings: Array, warnings: list[str]) -> Array:
        whole = readings[~np.isnan(readings).any(axis=1)]
        if not len(whole):
            self._refuse_order(int(np.isnan(readings).argmax(axis=1).max()), "the rows above")
        origin = whole.min(axis=1, keepdims=True) if self._start is None else self._origin(warnings)
        options: Array = (whole - origin).round(6)
        possible = options[((options >= 0) & (options <= MOST_SECONDS)).all(axis=1)]
        if len(possible) and (differs := np.ptp(possible, axis=0) > 1e-5).any():
            self._refuse_order(int(differs.argmax()), "")
        times: Array = possible[0] if len(possible) else options[0]
        return times

    def _refuse_order(self, index: int, others: str) -> None:
        problem = "may have the day or the month first"
        if others:
            problem = f"has its day and month in another order than {others}"
        raise InputError(f"{self._locations[index]}: time: {problem}; write dates as 2025-03-04")

    def _origin(self, warnings: list[str]) -> float:
        """Where only one of the start and the rows has a zone, the other is taken to share it."""
        assert self._start is not None
        origin, zone = self._start.readings[0], self._start.zone
        if (zone is None) == (self._kind == _ZONED):
            lacking = self._start_key if zone is None else "this column"
            hours = (self._zone if zone is None else zone) / 3600
            warnings.append(
                f"{self._locations[0]}: time: {lacking} has no zone, and is taken as "
                f"UTC{hours:+g}; give both a zone, such as Z or +01:00"
            )
        return origin if self._kind == _LOCAL else origin - (self._zone if zone is None else zone)

    def _doubts(self, times: Array) -> list[str]:
        where, doubts = f"{self._locations[0]}: time", []
        if self._start is not None:
            doubts.append(f"{where}: holds no dates, so {self._start_key} is not used")
        if ":" in self._first and times.min() >= _LATE_ON_A_CLOCK:
            doubts.append(
                f"{where}: hh:mm:ss counts from the mission's start, so nothing happens for "
                f"{times.min() / 3600:.1f} hours; if these are times of day, add their date"
            )
        is_precise = bool((times.round(3) != times).any())
        if is_precise and _EXCEL_DAYS[0] < times.min() <= times.max() < _EXCEL_DAYS[1]:
            doubts.append(f"{where}: is read as seconds; if these are Excel's days, show as dates")
        return doubts


def _read(row: Row) -> Date | float:
    text, day, unit = row.cells.get("time", ""), row.cells.get("date"), row.units.get("time", "")
    if len(text) > LONGEST_VALUE:
        return row.seconds("time")
    if day is not None and ":" in text and parse_date(text) is None:
        # A spreadsheet's date may have a midnight of its own.
        text = f"{_MIDNIGHT.sub('', day)} {text}"
    elif (on_a_clock := row.clock_time("time")) is not None:
        return on_a_clock
    elif not _DATE_LIKE.match(text) or parse_number(text.replace(",", ".")) is not None:
        seconds = row.seconds("time")
        if seconds <= MOST_SECONDS:
            return seconds
        if unit in SECONDS:
            return Date((seconds,) * 3, 0.0) if _FIRST_EPOCH <= seconds <= _LAST_EPOCH else seconds
        return _epoch(seconds) or parse_date(text) or seconds
    date = parse_date(text)
    if date is None:
        cure = "write seconds, hh:mm:ss, or a date like 2025-03-04T09:15:00+01:00"
        raise row.error("time", f"found '{text:.60}'; {cure}")
    return date._replace(zone=0.0) if date.zone is None and unit in ("utc", "gmt") else date


def _epoch(number: float) -> Date | None:
    for scale in (1, 1e3, 1e6, 1e9):
        if _FIRST_EPOCH <= number / scale <= _LAST_EPOCH:
            return Date((number / scale,) * 3, 0.0)
    return None
