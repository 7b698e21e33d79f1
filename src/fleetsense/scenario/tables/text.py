"""Splits a text file into cells: at commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.core.text_file import code_page_warnings, read_text
from fleetsense.scenario.tables.grid import MOST_ROWS, Grid, Line, no_header, too_long
from fleetsense.scenario.tables.header import LINES_ABOVE_THE_HEADER, Wanted

_SPACES = " "
_DELIMITERS = (",", ";", "\t", "|", _SPACES)
_LONGEST_LINE = 100_000
_DECIMAL_COMMA = re.compile(r'(?<![^\s;|"+-])\d+,\d+(?![^\s;|"])')
_BEGINS_A_NUMBER = re.compile(r"[-+]?\.?\d")
_WORD = re.compile(r'"[^"]*"|\S+')
_TITLE = re.compile(r'"[^"]*"|\S+(?: [(\[][^()\[\]]{0,20}[)\]])?')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_WORDS_IN_A_ROW = re.compile(r"[^\W\d] [^\W\d]")
_DATED_WORD = re.compile(
    r'"[^"]*"|(?:\d+[-/.]\w+[-/.]\d+ )?\d+:[\d:.,]+(?: [AaPp][Mm])?(?: UTC)?(?!\S)|\S+'
)


def read_grid(path: Path, wanted: Wanted, warnings: list[str]) -> Grid:
    text = read_text(path).rstrip()
    if text.count("\n") >= MOST_ROWS + LINES_ABOVE_THE_HEADER:
        raise too_long(path)
    # Files that were joined keep their byte-order marks.
    lines = text.replace("\ufeff", "").split("\n")
    if len(longest := max(lines, key=len)) > _LONGEST_LINE:
        problem = f"is longer than {_LONGEST_LINE:,} characters; is it the right file?"
        raise InputError(f"{path}:{lines.index(longest) + 1}: {problem}")
    warnings += code_page_warnings([path])
    at, delimiter, titles = _find_header(path, lines, wanted)
    if _is_commented(lines[at]):
        # numpy.savetxt writes its header as given, whatever parts the numbers.
        row = next((line for line in lines[at:] if line.strip() and not _is_commented(line)), "")
        fitting = (d for d in (delimiter, *_DELIMITERS) if len(_split(row, d)) == len(titles))
        delimiter = next(fitting, delimiter)
    if delimiter == _SPACES:
        body = _aligned(path, lines, at, titles)
    else:
        body = _delimited(path, lines, at, delimiter, warnings)
    above = [(number, _split(line, delimiter)) for number, line in enumerate(lines[:at], start=1)]
    has_commas = delimiter != "," and "," in text and any(map(_DECIMAL_COMMA.search, lines[at:]))
    return Grid(above, (at + 1, titles), body, len(lines) - at, delimiter == ";", has_commas)


def _is_commented(line: str) -> bool:
    return line.lstrip().startswith("#")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return [word.strip('"') for word in _TITLE.findall(line)]
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]


def _readings_of(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to take the line for a header."""
    bare = line.lstrip().lstrip("#%") if line.lstrip().startswith(("#", "%")) else line
    for delimiter in _DELIMITERS[:-1]:
        yield delimiter, _split(bare, delimiter)
    words, phrases = _split(bare, _SPACES), _PHRASE.findall(bare)
    if "  " in bare.strip():
        yield _SPACES, [phrase.strip('"') for phrase in phrases]
    yield _SPACES, words


def _find_header(path: Path, lines: list[str], wanted: Wanted) -> tuple[int, str, list[str]]:
    """A title or a comment may name the columns too, so the likeliest line above the data wins."""
    fitting, tried = [], []
    for at, line in enumerate(lines[:LINES_ABOVE_THE_HEADER]):
        readings = list(_readings_of(line))
        tried += [(at + 1, titles) for _, titles in readings]
        if fits := [reading for reading in readings if not wanted.missing_from(reading[1])]:
            delimiter, titles = fits[0]
            fitting.append((delimiter != _SPACES, not _is_commented(line), at, delimiter, titles))
        elif fitting and not _is_commented(line) and _holds_numbers(readings):
            break
    if not fitting:
        raise no_header(path, tried, wanted)
    # Words after a comment sign or apart by spaces may be prose; the last such is the header.
    sure = [candidate for candidate in fitting if all(candidate[:2])]
    return (sure[0] if sure else max(fitting, key=lambda c: (_could_head(c[4], wanted), c[2])))[2:]


def _could_head(titles: list[str], wanted: Wanted) -> bool:
    return 2 * len(wanted.find(titles)) > len(titles)


def _holds_numbers(readings: list[tuple[str, list[str]]]) -> bool:
    return any(sum(bool(_BEGINS_A_NUMBER.match(c)) for c in cells) > 1 for _, cells in readings)


def _delimited(
    path: Path, lines: list[str], at: int, delimiter: str, warnings: list[str]
) -> Iterator[Line]:
    def closed(line: str) -> str:
        """A comment's stray quote must not swallow the rows after it."""
        is_open = line.startswith("#") and line.count('"') % 2 and reader.line_num == done
        return (line.replace('"', "'") if is_open else line) + "\n"

    done, told = 0, False
    reader = csv.reader(
        map(closed, lines[at + 1 :]), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        for cells in reader:
            first, done = at + 2 + done, reader.line_num
            inner = lines[first : at + 1 + done]
            if not told and any(line.count(delimiter) >= len(cells) - 1 > 0 for line in inner):
                told = True
                warnings.append(
                    f"{path}:{first}: a quoted cell runs on to line {at + 1 + done}; "
                    "if those lines are rows, remove the quote"
                )
            yield first, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}:{at + 2 + done}: {error}; check the quotes") from error


def _aligned(path: Path, lines: list[str], at: int, titles: list[str]) -> Iterator[Line]:
    spans, end = [], 0
    for title in titles:
        start = lines[at].find(title, end)
        spans.append((start, end := start + len(title)))
    for number, line in enumerate(lines[at + 1 :], start=at + 2):
        cells = _aligned_cells(line, spans)
        if cells is None:
            problem = f"its cells do not fit the columns {', '.join(titles)}"
            raise InputError(f"{path}:{number}: {problem}; set them apart by commas or tabs")
        yield number, [cell.strip('"') for cell in cells]


def _aligned_cells(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    words: list[str] = _WORD.findall(line)
    if words[:1] == ["#"] or not line.strip("-=+ \t"):
        return words
    placed = _by_position(line, spans)
    if placed is not None and _WORDS_IN_A_ROW.search(line):
        return placed
    for pattern in (_DATED_WORD, _WORD, _PHRASE):
        if len(cells := pattern.findall(line)) == len(spans):
            return cells
    return ["#", *words] if placed is None and words[0][0] == "#" else placed


def _by_position(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """Where a cell is empty or has several words, only its place tells its column."""
    placed = [""] * len(spans)
    for found in _PHRASE.finditer(line):
        under = [i for i, (a, b) in enumerate(spans) if found.start() < b and a < found.end()]
        if len(under) != 1 or placed[under[0]]:
            return None
        placed[under[0]] = found[0]
    return placed
