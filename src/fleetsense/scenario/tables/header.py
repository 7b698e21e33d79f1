"""Which of a table's columns are the wanted ones, and in what units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from fleetsense.core.errors import InputError

MOST_COLUMNS = 1000
LINES_ABOVE_THE_HEADER = 100


def _units(*groups: tuple[float, str]) -> dict[str, float]:
    return {word: factor for factor, words in groups for word in words.split()}


SECONDS = _units(
    (1, "s sec secs second seconds"),
    (1e-3, "ms msec millis milliseconds"),
    (1e-6, "us \N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s usec microseconds"),
    (1e-9, "ns nsec nanoseconds"),
    (60, "min mins minute minutes"),
    (3600, "h hr hrs hour hours"),
    (86400, "d day days"),
)
METRES = _units(
    (1, "m metre metres meter meters"),
    (0.01, "cm"),
    (0.001, "mm"),
    (1000, "km"),
    (0.3048, "ft feet"),
    (0.0254, "in inch inches"),
)
CLOCKS = ("hh:mm:ss", "h:mm:ss", "hh:mm", "h:mm", "mm:ss", "m:ss")
_UNITS_OF = {"time": SECONDS, "stay": SECONDS, "deadline": SECONDS, "x": METRES, "y": METRES}
_TIME_NOTES = (*CLOCKS, "utc", "gmt", "local", "iso", "iso 8601", "iso8601", "epoch", "unix")
_OTHER_NAMES_OF_TIME = ("timestamp", "datetime", "date time", "date/time", "stamp", "date", "t")
_PLACE = "(?:pos|position|pose|coord|coordinate|location|map|robot)"
_OTHER_NAME_OF_AN_AXIS = re.compile(
    rf"(?:(?:.*[._/ ])?{_PLACE}[-._/ ]?([xy])|([xy])[-_ ]?{_PLACE})(?:_(m|cm|mm))?"
)
_BRACKETED = re.compile(r"(.*?) ?[(\[] ?([^()\[\]]*?) ?[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in | ?/ ?|[_ ])([^_ /]+)")


@dataclass(frozen=True)
class Wanted:
    """The columns that a reader asks for."""

    required: Sequence[str]
    optional: Sequence[str]

    def missing_from(self, titles: Sequence[str]) -> list[str]:
        found = self.find(titles)
        return [name for name in self.required if name not in found]

    def find(self, titles: Sequence[str]) -> dict[str, list[tuple[int, str]]]:
        """For each wanted column, the index and the unit of each title that suits it best."""
        ranked: dict[str, dict[int, list[tuple[int, str]]]] = {}
        for index, title in enumerate(titles[: MOST_COLUMNS + 1]):
            name, unit, rank = _read_title(title)
            if name in _OTHER_NAMES_OF_TIME:
                name, rank = "time", rank + 2 + 2 * _OTHER_NAMES_OF_TIME.index(name)
            elif axis := _OTHER_NAME_OF_AN_AXIS.fullmatch(name):
                name, unit, rank = axis[1] or axis[2], axis[3] or unit, rank + 2
            # An optional column in a unit that we do not know is one of the ignored.
            if name in self.required or (name in self.optional and _knows(name, unit)):
                ranked.setdefault(name, {}).setdefault(rank, []).append((index, unit))
        return {name: ranks[min(ranks)] for name, ranks in ranked.items()}


@dataclass
class Header:
    """Where a table has the wanted columns."""

    titles: Sequence[str]
    columns: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, titles: Sequence[str], wanted: Wanted, location: str) -> "Header":
        if len(titles) > MOST_COLUMNS:
            raise InputError(f"{location}: has more than {MOST_COLUMNS:,} columns; remove some")
        header = cls(titles)
        for name, ((index, unit), *more) in wanted.find(titles).items():
            if more:
                raise InputError(f"{location}: the column '{name}' is given twice; keep one")
            header.columns[name] = index
            header.set_unit(name, unit, location)
        absent = [name for name in wanted.optional if name not in header.columns]
        for name in header.others:
            if meant := get_close_matches(name, absent, cutoff=0.8):
                problem = f"the column '{name}' would be ignored; did you mean '{meant[0]}'?"
                raise InputError(f"{location}: {problem}")
        return header

    @property
    def others(self) -> dict[str, int]:
        """The columns that were not asked for, by their titles in lower case."""
        used = set(self.columns.values())
        return {plain(t): i for i, t in enumerate(self.titles) if t and i not in used}

    def keep_others(self, location: str) -> None:
        for index, title in enumerate(self.titles):
            is_other = title and index not in self.columns.values()
            if is_other and self.columns.setdefault(plain(title), index) != index:
                raise InputError(f"{location}: the column '{title}' is given twice; keep one")

    def join_date_to_time(self) -> None:
        if "time" in self.columns and (index := self.others.get("date")) is not None:
            self.columns["date"] = index

    def set_unit(self, name: str, unit: str, location: str) -> None:
        if not _knows(name, unit) and name in _UNITS_OF:
            cure = "s, ms, min or h" if _UNITS_OF[name] is SECONDS else "m, cm, mm or ft"
            doubt = "may mean minutes or metres" if unit == "m" else "is not known here"
            title = self.titles[self.columns[name]]
            raise InputError(f"{location}: {title}: the unit '{unit}' {doubt}; write {cure}")
        if unit:
            self.units[name] = unit

    def units_in(self, cells: Sequence[str]) -> dict[str, str]:
        """If these cells are a row of units, as loggers put under the header."""
        units = {
            name: plain(cells[index]).strip("()[] ")
            for name, index in self.columns.items()
            if name in _UNITS_OF and index < len(cells) and cells[index]
        }
        known = {*SECONDS, *METRES, *_TIME_NOTES, "-"}
        return {n: u for n, u in units.items() if u != "-"} if known >= {*units.values()} else {}


def plain(title: str) -> str:
    return " ".join(title[:200].lower().split())


def _knows(name: str, unit: str) -> bool:
    units = _UNITS_OF.get(name)
    if units is None:
        return not unit or name == "value"
    return not unit or unit in units or (units is SECONDS and unit in _TIME_NOTES)


def _read_title(title: str) -> tuple[str, str, int]:
    """The name, the unit, and a rank: `x_mm` counts only where there is no `x`."""
    name = plain(title).strip('"').strip()
    if found := _BRACKETED.fullmatch(name):
        return found[1], found[2], int(found[2] not in ("m", "s"))
    if (found := _SUFFIXED.fullmatch(name)) and found[1] in (*_UNITS_OF, *_OTHER_NAMES_OF_TIME):
        is_time = _UNITS_OF.get(found[1], SECONDS) is SECONDS
        if found[2] in ((*SECONDS, *_TIME_NOTES, "m") if is_time else METRES):
            return found[1], found[2], 1
    return name, "", 0
