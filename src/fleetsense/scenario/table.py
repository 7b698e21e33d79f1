"""The one reader of tables, as spreadsheets, loggers and scripts save them.

No line that could be a row is passed over without a warning.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.core.progress import with_progress
from fleetsense.scenario.tables.grid import MOST_ROWS, Grid, too_long
from fleetsense.scenario.tables.header import Header, Wanted, plain
from fleetsense.scenario.tables.row import Row
from fleetsense.scenario.tables.text import read_grid
from fleetsense.scenario.tables.timeline import Timeline
from fleetsense.scenario.tables.workbook import is_a_workbook, open_grid

__all__ = ["Row", "Timeline", "read_table"]

_NUMERIC = ("time", "x", "y")
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[-+\d.,:eE]*")
_DIGIT = re.compile(r"\d")
_EXCEL_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#{2,})")
_RULE = re.compile(r"[-=+:_` ]*")
_TOTALS = ("total", "totals", "sum", "grand total", "subtotal")
_LINES_NAMED = 5


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str],
    warnings: list[str],
    sheet: str = "",
    keep_others: bool = False,
) -> Iterator[Row]:
    """The rows under the line that names the required columns, in any letter case.

    Other columns are named in a warning or, with `keep_others`, given under their titles in lower
    case. The warnings are whole once the last row has been read.
    """
    wanted, is_text = Wanted(required, optional), not is_a_workbook(path)
    if sheet and is_text:
        raise InputError(f"{path}: is no workbook, so it has no sheet '{sheet}'; remove that key")
    source = (
        nullcontext(read_grid(path, wanted, warnings))
        if is_text
        else open_grid(path, wanted, sheet, warnings)
    )
    with source as grid:
        location = f"{path}:{grid.header[0]}"
        header = Header.read(grid.header[1], wanted, location)
        if keep_others:
            header.keep_others(location)
        skipped: dict[str, list[int]] = {}
        yield from _rows(path, grid, header, skipped)
    if ignored := ", ".join(header.others):
        known = ", ".join((*required, *optional))
        warnings.append(f"{location}: ignoring {ignored}; the columns are {known}")
    for reason, numbers in skipped.items():
        more = ", ".join(map(str, numbers[1:_LINES_NAMED]))
        if len(numbers) > _LINES_NAMED:
            more += f" and {len(numbers) - _LINES_NAMED:,} more"
        warnings.append(f"{path}:{numbers[0]}: {reason}" + (more and f" (also line {more})"))


def _rows(path: Path, grid: Grid, header: Header, notes: dict[str, list[int]]) -> Iterator[Row]:
    for number, cells in grid.above:
        if _has_numbers(cells, header):
            notes.setdefault("is skipped, as it stands above the header", []).append(number)
    count, width = 0, len(header.titles)
    titles = {name: header.titles[index] for name, index in header.columns.items()}
    for number, cells in with_progress(grid.body, f"Reading {path.name}", grid.length):
        if not cells or _RULE.fullmatch("".join(cells)):
            continue
        location = f"{path}:{number}"
        is_row, note = _judge(cells, header)
        if note:
            notes.setdefault(note, []).append(number)
        if not is_row:
            continue
        if not count and (units := header.units_in(cells)):
            for name, unit in units.items():
                header.set_unit(name, unit, location)
            continue
        if any(cells[width:]):
            raise InputError(
                f"{location}: has {len(cells)} cells under {width} columns; "
                "with decimal commas, separate the cells by semicolons"
            )
        cells += [""] * (width - len(cells))
        if not count and ":" in cells[header.columns.get("time", 0)]:
            header.join_date_to_time()
        named = {name: cells[index] for name, index in header.columns.items()}
        for label in (cells[0], named.get("id") or named.get("name", "")):
            if label.lower().rstrip(":") in _TOTALS:
                raise InputError(f"{location}: looks like a row of totals; remove or rename it")
        if (count := count + 1) > MOST_ROWS:
            raise too_long(path)
        yield Row(location, named, grid.decimal_comma, grid.has_commas, header.units, titles)


def _judge(cells: list[str], header: Header) -> tuple[bool, str]:
    """Whether the line is a row, and what the user should hear about it."""
    first = cells[0]
    if not first.startswith("#"):
        is_header = first == header.titles[0] and [*map(plain, cells)] == [
            *map(plain, header.titles)
        ]
        return not is_header, "is skipped, as it repeats the header" if is_header else ""
    has_data = any(_NUMBER.fullmatch(cell) for cell in cells[1:])
    if has_data and _EXCEL_ERROR.fullmatch(first):
        return True, ""
    # '#1041' is a ticket's number where the first column holds text.
    if all(header.columns.get(name) != 0 for name in _NUMERIC) and first != "#":
        is_a_ticket = first[1].isdigit()
        if _has_numbers(cells, header) or (is_a_ticket and any(cells[1:])):
            return True, "" if is_a_ticket else "is read as a row; delete it if it is a comment"
    could_be_a_row = first[1:].isdecimal() or sum(bool(_DIGIT.search(c)) for c in cells) > 1
    return False, "is skipped as a comment, but looks like a row" if could_be_a_row else ""


def _has_numbers(cells: list[str], header: Header) -> bool:
    indices = [header.columns[name] for name in _NUMERIC if name in header.columns]
    return sum(i < len(cells) and bool(_NUMBER.fullmatch(cells[i])) for i in indices) > 1
