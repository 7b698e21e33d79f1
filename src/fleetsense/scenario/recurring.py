"""The entries of a scenario's `events` that come again."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import time
from typing import Any

from fleetsense.core.protocol import MOST_SECONDS
from fleetsense.core.yaml_file import Place, Schema, YamlFile
from fleetsense.dispatch.messages import Stimulus
from fleetsense.dispatch.recurring import Recurrence
from fleetsense.field import Roadmap
from fleetsense.scenario.captures import names_asked
from fleetsense.scenario.needs import needs_asked

_MOST_ENTRIES = 1000
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)", re.ASCII)
_SECONDS: Schema = {"type": "number", "minimum": 0, "maximum": MOST_SECONDS}

RECURRING_KEYS: Schema = {
    "every": _SECONDS | {"minimum": 1, "description": "seconds from one occurrence to the next"},
    "until": _SECONDS | {"description": "seconds from the start after which it comes no more"},
    "daily": {
        "type": "array",
        "items": {"type": "string"},
        "minItems": 1,
        "maxItems": 1440,
        "description": "times of day, such as [08:00, 16:30]",
    },
}


def recurs(item: dict[str, Any]) -> bool:
    return "every" in item or "daily" in item


def read_recurring(
    file: YamlFile, roadmap: Roadmap, taken: Iterable[str]
) -> tuple[Recurrence, ...]:
    """`taken` has the ids of the events that come once."""
    spec = file.data.get("events", [])
    entries: dict[str, Recurrence] = {}
    like_occurrences = [event_id for event_id in taken if "@" in event_id]
    for index, item in enumerate(spec if isinstance(spec, list) else []):
        place = "events", index
        if not recurs(item):
            continue
        if len(entries) == _MOST_ENTRIES:
            raise file.error(place, f"is one more than the {_MOST_ENTRIES:,} that may recur")
        entry = _entry(file, place, item, item.get("id", str(index + 1)))
        name, (x, y) = entry.event.id, entry.event.position
        if (
            used := name
            if name in entries
            else next(filter(entry.is_occurrence, like_occurrences), "")
        ):
            raise file.error(place, f"the id '{used}' is already used; give each event its own")
        if roadmap.space.nearest((x, y), roadmap.reach) is None:
            problem = f"no robot can reach [{x:g}, {y:g}]; each occurrence will be refused"
            file.warnings.append(f"{file.locate(place)}: {problem}")
        captures = names_asked(file, item.get("capture", ()), file.locate(place))
        entries[name] = replace(entry, captures=captures)
    return tuple(entries.values())


def _entry(file: YamlFile, place: Place, item: dict[str, Any], name: str) -> Recurrence:
    event = Stimulus(
        id=name,
        position=(float(item["x"]), float(item["y"])),
        stay=float(item.get("stay", 0)),
        priority=int(item.get("priority", 0)),
        deadline=float(item.get("deadline", 0)),
        needs=needs_asked(file, item.get("needs", ()), file.locate(place)),
    )
    if "daily" in item:
        for key in sorted(item.keys() & {"time", "every", "until"})[:1]:
            raise file.error([*place, key], "does not go with daily; remove one of them")
        hours = (_hour(file, [*place, "daily", n], text) for n, text in enumerate(item["daily"]))
        return Recurrence(event, daily=tuple(hours))
    first, until = float(item.get("time", 0)), float(item.get("until", math.inf))
    if until < first:
        cure = f"it counts from the mission's start, so use {first:g} or more"
        raise file.error([*place, "until"], f"comes before the first time; {cure}")
    return Recurrence(event, first, float(item["every"]), until)


def _hour(file: YamlFile, place: Place, text: str) -> time:
    if (found := _TIME_OF_DAY.fullmatch(text)) is None:
        raise file.error(place, f"'{text:.20}' is no time of day; write 00:00 to 23:59")
    return time(int(found[1]), int(found[2]))
