"""Reads a table as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY
from fleetsense.core.text_file import read_text
from fleetsense.core.yaml_file import MOST_METRES, THOUSANDS, parse_number

_DELIMITERS = ",;\t|"
_LINES_ABOVE_THE_HEADER = 20
_OUR_UNITS = re.compile(r"\s*[(\[][ms][)\]]$")
_DECIMAL_COMMA = re.compile(r'(^|;)[ "+-]*\d+,\d+[ "]*(;|$)', re.MULTILINE)
_TOTALS = ("total", "sum")
_MOST_LINES = 1_000_100


@dataclass(frozen=True)
class Row:
    location: str
    cells: dict[str, str]
    decimal_comma: bool
    has_commas: bool = False
    """Whether the table uses decimal commas somewhere, so that a point may mark thousands."""

    def number(self, column: str, default: float | None = None) -> float:
        text = self.cells.get(column, "").replace("\N{MINUS SIGN}", "-")
        if not text and default is not None:
            return default
        if not self.decimal_comma and THOUSANDS.fullmatch(text):
            cure = f"write {text.replace(',', '')} or {text.replace(',', '.')}"
            problem = f"the comma in '{text}' may mark thousands or decimals; {cure}"
            raise InputError(f"{self.location}: {column}: {problem}")
        if self.has_commas and THOUSANDS.fullmatch(text.replace(".", ",")) and "." in text:
            cure = f"write {text.replace('.', '')} or {text.replace('.', ',')}"
            problem = f"the point in '{text}' may mark thousands or decimals; {cure}"
            raise InputError(f"{self.location}: {column}: {problem}")
        value = parse_number(text.replace(",", "."))
        if value is None:
            found = f"'{text:.40}'" if text else "an empty cell"
            raise InputError(f"{self.location}: {column}: found {found}; write a number like 12.5")
        return value

    def place(self) -> XY:
        if (self.cells.get("id") or self.cells.get("name", "")).lower().rstrip(":") in _TOTALS:
            raise InputError(f"{self.location}: looks like a row of totals; remove or rename it")
        x, y = self.number("x"), self.number("y")
        if max(abs(x), abs(y)) > MOST_METRES:
            cure = "give x and y in metres"
            raise InputError(f"{self.location}: lies beyond {MOST_METRES:g} m; {cure}")
        return x, y


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str], warnings: list[str]
) -> Iterator[Row]:
    """The rows under the first line that names the required columns, in any letter case."""
    lines = read_text(path).rstrip().split("\n", _MOST_LINES)
    if len(lines) > _MOST_LINES:
        raise InputError(f"{path}: has more than a million rows; split the mission")
    first, delimiter, header = _find_header(path, lines, required)
    for name in filter(None, header):
        if header.count(name) > 1:
            raise InputError(f"{path}:{first + 1}: the column '{name}' is given twice; keep one")
        meant = get_close_matches(name, [c for c in optional if c not in header], cutoff=0.8)
        if meant:
            problem = f"the column '{name}' would be ignored; did you mean '{meant[0]}'?"
            raise InputError(f"{path}:{first + 1}: {problem}")
    if ignored := [name for name in header if name and name not in (*required, *optional)]:
        known = ", ".join((*required, *optional))
        warnings.append(
            f"{path}:{first + 1}: ignoring {', '.join(ignored)}; the columns are {known}"
        )
    body = io.StringIO("\n".join(lines[first + 1 :]))
    has_commas = delimiter == ";" and bool(_DECIMAL_COMMA.search(body.getvalue()))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for raw in reader:
            location = f"{path}:{first + 1 + reader.line_num}"
            cells = [cell.strip() for cell in raw]
            # '#1,10,2,3' is a row with an id, not a comment.
            has_data = any(parse_number(cell.replace(",", ".")) is not None for cell in cells[1:])
            if not any(cells) or (
                cells[0].startswith("#") and not (header[0] == "id" and has_data)
            ):
                continue
            if any(cells[len(header) :]):
                raise InputError(
                    f"{location}: has {len(cells)} cells under {len(header)} columns; "
                    "with decimal commas, separate the cells by semicolons"
                )
            yield Row(
                location, dict(zip(header, cells, strict=False)), delimiter == ";", has_commas
            )
    except csv.Error as error:
        line = first + 1 + reader.line_num
        raise InputError(f"{path}:{line}: {error}; check the quotes") from error


def _find_header(
    path: Path, lines: list[str], required: Sequence[str]
) -> tuple[int, str, list[str]]:
    cure = f"begin with {','.join(required)}"
    for index, line in enumerate(lines[:_LINES_ABOVE_THE_HEADER]):
        for delimiter in _DELIMITERS:
            header = [cell.strip().strip('"').strip().lower() for cell in line.split(delimiter)]
            header = [_OUR_UNITS.sub("", name) for name in header]
            if set(required) <= set(header):
                return index, delimiter, header
            if len(missing := set(required) - set(header)) == 1:
                cure = f"line {index + 1} lacks the column '{missing.pop()}'"
    raise InputError(f"{path}:1: has no header that fits; {cure}")
