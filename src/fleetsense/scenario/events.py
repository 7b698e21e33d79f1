"""A scenario's events: from a list, from a table, or at random."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from fleetsense.core.errors import InputError
from fleetsense.core.protocol import MOST_SECONDS, random_stream
from fleetsense.core.yaml_file import YamlFile
from fleetsense.dispatch.messages import MOST_PRIORITY
from fleetsense.field.space import Space
from fleetsense.scenario.captures import names_asked
from fleetsense.scenario.model import Event, Scenario
from fleetsense.scenario.needs import needs_asked, sensors_named
from fleetsense.scenario.recurring import recurs
from fleetsense.scenario.table import Timeline, read_table
from fleetsense.scenario.tables.timeline import parse_start

_MOST_RANDOM_EVENTS = 1_000_000
_BLOCK = 600.0
"""Seconds of an endless mission's random events that are drawn at once."""


def event_table(file: YamlFile) -> Path | None:
    spec = file.data.get("events", [])
    if isinstance(spec, list):
        return None
    if len(spec.keys() & {"file", "rate"}) != 1:
        raise file.error(["events"], "give either file or rate, or a list of events")
    if "rate" in spec and len(spec) > 1:
        raise file.error(["events", min(spec.keys() - {"rate"})], "goes with file; remove it")
    return file.resolve(["events", "file"], spec["file"]) if "file" in spec else None


def written_events(file: YamlFile) -> dict[Event, str]:
    """The listed or tabled events, each with the place where it is written."""
    table = event_table(file)
    found = _from_table(table, file) if table else _from_list(file)
    events: dict[Event, str] = {}
    ids: dict[str, str] = {}
    for event, location in found:
        if ids.setdefault(event.id, location) != location:
            problem = f"the id '{event.id}' is already used at {ids[event.id]}"
            raise InputError(f"{location}: {problem}; give each event its own")
        events[event] = location
    return events


def random_events(file: YamlFile, space: Space, duration: float, seed: int) -> list[Event]:
    """A Poisson process, uniform over the places that a robot can reach."""
    spec = file.data.get("events", [])
    if isinstance(spec, list) or "rate" not in spec:
        return []
    if spec["rate"] * (duration if math.isfinite(duration) else _BLOCK) > _MOST_RANDOM_EVENTS:
        problem = f"makes more than {_MOST_RANDOM_EVENTS:,} events; it counts events a second"
        raise file.error(["events", "rate"], problem)
    if math.isinf(duration):
        return []
    return _poisson(spec["rate"], duration, space, random_stream(seed, "events"))


def endless_rate(file: YamlFile, duration: float) -> float:
    spec = file.data.get("events", [])
    return float(spec.get("rate", 0)) if isinstance(spec, dict) and math.isinf(duration) else 0.0


def endless_events(scenario: Scenario, start: float = 0.0) -> Iterator[Event]:
    """In order of time. Each block has its own generator, so a later start gives the same ones."""
    for block in count(int(start // _BLOCK)) if scenario.endless_rate else ():
        rng = random_stream(scenario.seed, "events", str(block))
        for event in _poisson(scenario.endless_rate, _BLOCK, scenario.roadmap.space, rng):
            if (time := round(block * _BLOCK + event.time, 1)) >= start:
                yield replace(event, id=f"{block + 1}-{event.id}", time=time)
        if block * _BLOCK > start + MOST_SECONDS:
            return


def _poisson(rate: float, duration: float, space: Space, rng: np.random.Generator) -> list[Event]:
    times = np.sort(rng.uniform(0, duration, rng.poisson(rate * duration)))
    places = space.random_places(len(times), rng)
    pairs = zip(times.round(1).tolist(), places.tolist(), strict=True)
    return [Event(str(n), time, (x, y)) for n, (time, (x, y)) in enumerate(pairs, start=1)]


def _from_list(file: YamlFile) -> Iterator[tuple[Event, str]]:
    spec = file.data.get("events", [])
    for index, item in enumerate(spec if isinstance(spec, list) else []):
        if recurs(item):
            continue
        if "time" not in item:
            raise file.error(
                ["events", index], "'time' is missing; add it (seconds from the start)"
            )
        if "until" in item:
            raise file.error(["events", index, "until"], "goes with every; add that, or remove it")
        event_id = item.get("id", str(index + 1))
        position = float(item["x"]), float(item["y"])
        stay, deadline = float(item.get("stay", 0)), float(item.get("deadline", 0))
        priority = int(item.get("priority", 0))
        event = Event(event_id, float(item["time"]), position, stay, priority, deadline)
        location = file.locate(["events", index])
        event = replace(event, captures=names_asked(file, item.get("capture", ()), location))
        yield replace(event, needs=needs_asked(file, item.get("needs", ()), location)), location


def _timeline(file: YamlFile) -> Timeline:
    written = file.data["events"].get("start")
    start = None if written is None else parse_start(written)
    if written is not None and start is None:
        cure = "write a date like 2026-03-02T08:00:00+01:00, or epoch seconds"
        raise file.error(["events", "start"], f"found '{written:.60}'; {cure}")
    return Timeline(start, "events.start")


def _from_table(path: Path, file: YamlFile) -> Iterator[tuple[Event, str]]:
    required, optional = ("time", "x", "y"), ("id", "stay", "priority", "deadline")
    # Without captures, a column of that name is somebody else's.
    columns: tuple[str, ...] = (*optional, "capture") if file.data.get("captures") else optional
    columns = (*columns, "needs") if sensors_named(file) else columns
    rows = read_table(path, required, columns, file.warnings, file.data["events"].get("sheet", ""))
    timeline, untimed = _timeline(file), []
    for number, row in enumerate(rows, start=1):
        timeline.add(row)
        stay, deadline = row.seconds("stay", default=0.0), row.seconds("deadline", default=0.0)
        priority = row.number("priority", default=0.0)
        if abs(priority) > MOST_PRIORITY or not priority.is_integer():
            cure = f"use a whole number from -{MOST_PRIORITY} to {MOST_PRIORITY}"
            raise InputError(f"{row.location}: priority: {priority:g} is not allowed; {cure}")
        for column, seconds in (("stay", stay), ("deadline", deadline)):
            if not 0 <= seconds <= MOST_SECONDS:
                cure = f"use 0 to {MOST_SECONDS:g} seconds"
                raise InputError(f"{row.location}: {column}: {seconds:g} is out of range; {cure}")
        event_id, position = row.cells.get("id") or str(number), row.place()
        event = Event(event_id, 0.0, position, stay, priority=int(priority), deadline=deadline)
        captures = names_asked(file, row.cells.get("capture", ""), row.location)
        needs = needs_asked(file, row.cells.get("needs", ""), row.location)
        untimed.append((replace(event, captures=captures, needs=needs), row.location))
    if not untimed:
        file.warnings.append(f"{path}: has no rows, so there are no events")
    for time, (event, location) in zip(timeline.times(file.warnings), untimed, strict=True):
        yield replace(event, time=time), location
