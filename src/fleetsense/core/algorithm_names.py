"""The names of users' algorithms: MODULE:NAME, or an entry point. Nothing here imports one."""

import re
from collections.abc import Collection
from importlib.metadata import EntryPoint, entry_points

from fleetsense.core.errors import suggest

_DOTTED = r"[^\W\d]\w*(\.[^\W\d]\w*)*"
_REFERENCE = re.compile(f"{_DOTTED}:{_DOTTED}")


class ForeignName(str):
    """From another computer's scenario, where a package that is absent here may register it."""


def is_reference(name: str) -> bool:
    return bool(_REFERENCE.fullmatch(name))


def registered(subject: str) -> dict[str, set[EntryPoint]]:
    """By name. More than one means that packages disagree."""
    found: dict[str, set[EntryPoint]] = {}
    for entry in entry_points(group=f"fleetsense.{subject}"):
        found.setdefault(entry.name.lower(), set()).add(entry)
    return found


def problem_with(name: str, subject: str, built_in: Collection[str]) -> str:
    """Why this names no algorithm, with the cure; empty if it may name one."""
    if not isinstance(name, str):
        return f"expected a name, found {name!r:.60}"
    if name in built_in or isinstance(name, ForeignName):
        return ""
    if is_reference(name) and not name.partition(":")[0].endswith(".py"):
        return ""
    others = registered(subject)
    if name.lower() in others and name.lower() not in built_in:
        return ""
    if re.search(r"[.:/]", name):
        return (
            f"'{name}' is unknown; name your own as MODULE:NAME, such as 'mine:f' for f in mine.py"
        )
    return f"'{name}' is unknown; {suggest(name, [*built_in, *sorted(others)])}"
