"""What a text file and a workbook have in common: a header over lines of cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.scenario.tables.header import Wanted

MOST_ROWS = 1_000_000
Line = tuple[int, list[str]]
"""Its number in the file, and its cells."""


@dataclass(frozen=True)
class Grid:
    """A table's header and its lines of cells."""

    above: list[Line]
    header: Line
    body: Iterable[Line]
    length: int | None = None
    decimal_comma: bool = False
    """Whether every comma in a number is a decimal one."""
    has_commas: bool = False
    """Whether the table uses decimal commas somewhere, so that a point may mark thousands."""


def too_long(path: Path) -> InputError:
    return InputError(f"{path}: has more than a million rows; split the mission")


def no_header(path: Path, tried: Iterable[tuple[int, Sequence[str]]], wanted: Wanted) -> InputError:
    cure = f"begin with {','.join(wanted.required)}"
    for number, titles in tried:
        if len(missing := wanted.missing_from(titles)) == 1:
            cure = f"line {number} lacks the column '{missing[0]}'"
    return InputError(f"{path}:1: has no header that fits; {cure}")
