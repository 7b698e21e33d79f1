"""Reads a sheet of an Excel workbook as lines of text cells."""

import datetime as dt
import re
import warnings as python_warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from fleetsense.core.errors import InputError, suggest
from fleetsense.scenario.tables.grid import Grid, Line, no_header, too_long
from fleetsense.scenario.tables.header import LINES_ABOVE_THE_HEADER, Wanted

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_MOST_BYTES, _MOST_PARTS = 128 * 2**20, 1000
_MOST_TAGS = {"cells": 6_000_000, "strings": 1_000_000, "styles and other parts": 300_000}
"""Cells are streamed, but the rest is held in memory, and a style takes the most."""
_MOST_CELLS = 10_000_000
"""Counting the empty ones to the left of a row's last."""
_ROWS_OF_A_SHEET, _ROWS_AT_ONCE = 2**20, 50
_BLOCK = 2**20
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_UNCALCULATED = "=(a formula that was never calculated)"
_DAY_ZERO = dt.datetime(1899, 12, 31)


def is_a_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in (_ZIP, _OLD_EXCEL)
    except OSError:
        return False


@contextmanager
def open_grid(path: Path, wanted: Wanted, sheet: str, warnings: list[str]) -> Iterator[Grid]:
    """Of the sheet that is named, or else of the only one that has the columns."""
    if not zipfile.is_zipfile(path):
        problem = "is an old, a damaged or a locked workbook"
        raise InputError(f"{path}: {problem}; save it as .xlsx without a password, or as CSV")
    if find_spec("openpyxl") is None:
        cure = "sudo apt install python3-openpyxl, or save it as CSV"
        raise InputError(f"{path}: reading a workbook needs the Python package openpyxl; {cure}")
    from openpyxl import load_workbook

    with ExitStack() as stack:

        def load(values: bool) -> Any:
            # Given a path, openpyxl would go by its suffix.
            file = stack.enter_context(path.open("rb"))
            book = load_workbook(file, read_only=True, data_only=values, keep_links=False)
            return stack.enter_context(closing(book))

        with _as_damage(path):
            has_formulas = _inspect(path)
            book = load(values=True)
            name, above = _choose_sheet(path, book, wanted, sheet, warnings)
            formulas = load(values=False)[name] if has_formulas else None
        yield Grid(
            above[:-1], above[-1], islice(_lines(path, book[name], formulas), len(above), None)
        )


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    """openpyxl has no error of its own: it raises whatever the damage leads to."""
    try:
        with python_warnings.catch_warnings():
            python_warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        problem = f"is no Excel workbook that can be read ({error!s:.100})"
        raise InputError(f"{path}: {problem}; save it as .xlsx or as CSV") from error


def _inspect(path: Path) -> bool:
    """Refuses what would unpack to too much, before it is parsed. Tells if there are formulas."""
    cure = "save the table alone, or as CSV"
    has_formulas, tags = False, dict.fromkeys(_MOST_TAGS, 0)
    with zipfile.ZipFile(path) as archive:
        parts = [part for part in archive.infolist() if not part.filename.startswith("xl/media/")]
        if len(parts) > _MOST_PARTS or sum(p.file_size for p in archive.infolist()) > _MOST_BYTES:
            limits = f"{_MOST_BYTES >> 20} MB or {_MOST_PARTS:,} parts"
            raise InputError(f"{path}: unpacks to more than {limits}; {cure}")
        for part in parts:
            with archive.open(part) as file:
                tail = b""
                while block := file.read(_BLOCK):
                    kind = _kind_of(part.filename, block)
                    tags[kind] += block.count(b"<")
                    if tags[kind] > _MOST_TAGS[kind]:
                        limit = f"more than {_MOST_TAGS[kind]:,} XML tags"
                        raise InputError(f"{path}: its {kind} take {limit}; {cure}")
                    if b"<!ENTITY" in (tail + block).replace(b"\0", b""):
                        raise InputError(f"{path}: defines XML entities, which may be huge; {cure}")
                    has_formulas |= kind == "cells" and bool(_FORMULA.search(tail + block))
                    tail = block[-20:]
    return has_formulas


def _kind_of(part: str, block: bytes) -> str:
    if "worksheets/" in part and (b"row " in block or b"row>" in block):
        return "cells"
    is_text = part.lower().endswith(("sharedstrings.xml", "calcchain.xml"))
    return "strings" if is_text else "styles and other parts"


def _choose_sheet(
    path: Path, book: Any, wanted: Wanted, sheet: str, warnings: list[str]
) -> tuple[str, list[Line]]:
    """Its name, and its lines down to the header."""
    names = [each.title for each in book.worksheets]
    chosen = [name for name in names if not sheet or name.casefold() == sheet.casefold()]
    if sheet and not chosen:
        raise InputError(f"{path}: has no sheet '{sheet}'; {suggest(sheet, names)}")
    tops = {name: list(islice(_lines(path, book[name]), LINES_ABOVE_THE_HEADER)) for name in chosen}
    fitting = {}
    for name, lines in tops.items():
        for number, cells in lines:
            if not wanted.missing_from(cells):
                fitting[name] = lines[:number]
                break
    if not fitting:
        raise no_header(path, (line for lines in tops.values() for line in lines), wanted)
    if len(fitting) > 1:
        problem = f"the sheets {', '.join(fitting)} all have the columns"
        raise InputError(f"{path}: {problem}; name one beside the file, as sheet: NAME")
    ((name, above),) = fitting.items()
    if others := [n for n, lines in tops.items() if n != name and any(any(c) for _, c in lines)]:
        warnings.append(
            f"{path}: reading the sheet {name}, and not {', '.join(others)}; "
            f"write sheet: {name} beside the file if that is right"
        )
    return name, above


def _lines(path: Path, sheet: Any, formulas: Any = None) -> Iterator[Line]:
    # Some programs write a wrong size, at which the reading would stop.
    for source in filter(None, (sheet, formulas)):
        source.reset_dimensions()
    written = repeat(()) if formulas is None else formulas.iter_rows()
    pairs, number, cells_read = zip(sheet.iter_rows(), written, strict=False), 0, 0
    while True:
        with _as_damage(path):
            batch = [_cells(*pair) for pair in islice(pairs, _ROWS_AT_ONCE)]
        if not batch:
            return
        for width, cells in batch:
            number, cells_read = number + 1, cells_read + width
            yield number, cells
        if number > _ROWS_OF_A_SHEET:
            raise too_long(path)
        if cells_read > _MOST_CELLS:
            problem = f"spans more than {_MOST_CELLS:,} cells"
            raise InputError(f"{path}: {problem}; delete the columns right of the table")


def _cells(row: Any, written: Any) -> tuple[int, list[str]]:
    """How many there are, and their texts up to the last that has one."""
    cells = [_text(cell.value) for cell in row]
    for index, cell in enumerate(written):
        # A formula whose result is an empty text has the type 'str'.
        if cell.data_type == "f" and row[index].value is None:
            cells[index] = _UNCALCULATED * (row[index].data_type != "str")
    while cells and not cells[-1]:
        cells.pop()
    return len(row), cells


def _text(value: object) -> str:
    """As the cell would stand in a tidy text file."""
    if value is None:
        return ""
    if isinstance(value, dt.datetime) and value.year == 1900:
        # A time of more than a day, in a format that shows no days.
        value -= _DAY_ZERO
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).strip()
