"""Events and alarms as the rows of their tables, and back."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from fleetsense.core.health import Alarm, Health
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.record.folder import as_text, csv_text, from_text
from fleetsense.record.tables import Row
from fleetsense.record.truth import GroundTruth, TruePose

T = TypeVar("T")


def events_text(events: Iterable[EventStatus]) -> str:
    rows = map(_event_row, sorted(events, key=lambda event: event.time))
    return "id,time,x,y,status,robot,served_at,reason\n" + csv_text(rows)


def alarms_text(alarms: Iterable[Alarm]) -> str:
    return "time,node,state\n" + csv_text([f"{a.time:.1f}", a.node, a.state.value] for a in alarms)


def events_in(rows: Iterable[Row]) -> Iterator[EventStatus]:
    return readable(_event_in, rows)


def alarms_in(rows: Iterable[Row]) -> Iterator[Alarm]:
    return readable(lambda r: Alarm(float(r["time"]), r["node"], Health(r["state"]), ""), rows)


def truth_in(time: float, robots: list[list[str]]) -> GroundTruth:
    """The track does not hold the contacts."""
    try:
        poses = [
            TruePose(name, (float(x), float(y)), float(yaw), float(energy), 0)
            for name, x, y, yaw, energy in robots
        ]
    except ValueError:
        poses = []
    return GroundTruth(time, tuple(poses))


def readable(convert: Callable[[Row], T], rows: Iterable[Row]) -> Iterator[T]:
    """Passes over rows that a power cut or an editor has spoilt."""
    for row in rows:
        with suppress(ValueError, KeyError):
            yield convert(row)


def _event_row(event: EventStatus) -> list[str]:
    numbers = [str(round(value, 4)) for value in (event.time, *event.position)]
    served_at = f"{event.served_at:.1f}" if event.status is Status.SERVED else ""
    return [as_text(event.id), *numbers, event.status.value, event.robot, served_at, event.reason]


def _event_in(row: Row) -> EventStatus:
    return EventStatus(
        id=from_text(row["id"]),
        time=float(row["time"]),
        position=(float(row["x"]), float(row["y"])),
        status=Status(row["status"]),
        robot=row["robot"],
        served_at=float(row["served_at"] or 0),
        reason=row["reason"],
    )
