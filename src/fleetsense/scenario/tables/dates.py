"""Dates in their usual spellings.

General parsers guess, cell by cell, whether 03/04 is in March or April. This one gives every
reading, so that the column as a whole can decide.
"""

import datetime as dt
import math
import re
from functools import lru_cache
from typing import NamedTuple

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_MONTH_OF = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_FILLERS = {name[:length] for name in _WEEKDAYS.split() for length in (3, 4, 9)} | {
    *("st", "nd", "rd", "th", "at", "of", "t")
}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9, "kst": 9}
"""Hours east. CST, IST and BST each stand for several zones, so they are not here."""
_TIME_OF_DAY = re.compile(
    r"(?<![\d:+])(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\b\.?)?"
    rf" ?({'|'.join(_ZONES)})?(?![a-z]) ?(?:([-+])(\d\d?)(?::?(\d\d))?)?(?![\d:])"
)
_COMPACT = re.compile(
    r"(\d{4})[-_]?(\d\d)[-_]?(\d\d)[t_ -]?(\d\d)[-_.]?(\d\d)[-_.]?(\d\d(?:\.\d+)?)(.*)"
)
_DAY = 86400
_EPOCH_DAY = dt.date(1970, 1, 1).toordinal()


class Date(NamedTuple):
    """A date and time, in each of the ways that its text can be read."""

    readings: tuple[float, ...]
    """Seconds from 1970 on its own clock, with the day, the month or the year first; else NaN."""
    zone: float | None
    """Seconds east of Greenwich."""


def parse_date(text: str) -> Date | None:
    text = " ".join(text[:100].lower().split())
    if ":" not in text[:16] and (found := _COMPACT.fullmatch(text)):
        text = "{}-{}-{} {}:{}:{}{}".format(*found.groups())
    seconds, zone = 0.0, None
    if found := _TIME_OF_DAY.search(text):
        hour, minute, second, half, zone_name, sign, zone_hours, zone_minutes = found.groups("")
        since_midnight = time_of_day(int(hour), int(minute), second, half)
        if since_midnight is None or int(zone_hours or 0) > 14 or int(zone_minutes or 0) > 59:
            return None
        seconds, text = since_midnight, f"{text[: found.start()]} {text[found.end() :]}"
        if sign:
            zone = float(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
        elif zone_name:
            zone = 3600.0 * _ZONES[zone_name]
        if sign and _ZONES.get(zone_name):
            return None
    days = _days(text)
    if all(map(math.isnan, days)):
        return None
    return Date(tuple(day * _DAY + seconds for day in days), zone)


def time_of_day(hour: int, minute: int, second: str, half: str) -> float | None:
    """`half` is 'a' or 'p' on a clock of twelve hours."""
    seconds = float(second.replace(",", ".") or 0)
    if hour > (12 if half else 23) or minute > 59 or seconds >= 61:
        return None
    return 3600 * (hour % 12 + 12 * (half == "p") if half else hour) + 60 * minute + seconds


@lru_cache(maxsize=1024)
def _days(text: str) -> tuple[float, ...]:
    words = [w for w in re.findall(r"[a-z]+|\d+|[^-_/., ]", text) if w not in _FILLERS]
    numbers = [word for word in words if word.isdecimal()]
    named = [_MONTH_OF[word] for word in words if word in _MONTH_OF]
    if len(words) == len(numbers) == 1 and len(words[0]) == 8:
        words = numbers = [words[0][:4], words[0][4:6], words[0][6:]]
    if len(words) != 3 or len(named) > 1 or len(named) + len(numbers) != 3:
        return (math.nan,)
    if named:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return (_day(year, str(named[0]), day),) * 3
    first, second, third = numbers
    if len(first) == 4:
        return (_day(first, second, third),) * 3
    # With points between them, the day comes first everywhere.
    if "." in text:
        return (_day(third, second, first),) * 3
    return _day(third, second, first), _day(third, first, second), _day(first, second, third)


def _day(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return math.nan
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        return dt.date(number, int(month), int(day)).toordinal() - _EPOCH_DAY
    except ValueError:
        return math.nan
