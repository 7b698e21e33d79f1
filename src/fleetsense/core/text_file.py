"""Reads text as editors and spreadsheets save it."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from fleetsense.core.errors import InputError

_MOST_BYTES = 64 * 2**20
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_LEGACY = "cp1252"


def read_text(path: Path) -> str:
    """A file that is no Unicode is taken for Windows-1252; `code_page_warnings` says so."""
    return _decode(path)[0]


def code_page_warnings(paths: Iterable[Path]) -> Iterator[str]:
    for path in paths:
        text, is_a_guess = _decode(path)
        if is_a_guess and (found := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
            line = text.count("\n", 0, found.start()) + 1
            yield (
                f"{path}:{line}: is not UTF-8, and is read as Windows-1252; "
                f"if '{found[0]}' is not what it says, save it as UTF-8"
            )


def find_file(folder: Path, name: str) -> Path:
    """Where the name fits no file, it may be Windows': with backslashes, and in any letter case."""
    exact = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's can raise)
    if os.path.exists(exact):  # noqa: PTH110 (likewise)
        return exact
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        try:
            alike = [entry for entry in path.iterdir() if entry.name.casefold() == part.casefold()]
        except (OSError, ValueError):
            return exact
        path = alike[0] if len(alike) == 1 else path / part
    return path if os.path.exists(path) else exact  # noqa: PTH110 (likewise)


def _decode(path: Path) -> tuple[str, bool]:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from error
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path}: is larger than {_MOST_BYTES >> 20} MB; is it the right file?")
    encoding = _encoding(data)
    try:
        text, is_a_guess = data.decode(encoding), False
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            problem = f"begins as {encoding.upper()}, but byte {error.start} is not"
            raise InputError(f"{path}: {problem}; save it again as UTF-8") from error
        text, is_a_guess = data.decode(_LEGACY, errors="replace"), True
    if "\0" in text:
        raise InputError(f"{path}: is not text; is it the right file?")
    return text.replace("\r\n", "\n").replace("\r", "\n"), is_a_guess


def _encoding(data: bytes) -> str:
    for marks, name in (*_MARKS, ((codecs.BOM_UTF8,), "utf-8-sig")):
        if data.startswith(marks):
            return name
    # Without a mark, UTF-16 shows by the zero in every other byte.
    even, odd = data[0:200:2], data[1:200:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in letters:
            return name
    return "utf-8"
