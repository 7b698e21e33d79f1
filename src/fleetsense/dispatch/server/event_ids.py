"""Tells an event that is reported or asked for again from a new one with the same id."""

import math
from dataclasses import replace

from fleetsense.core.protocol import TIME_SLACK
from fleetsense.dispatch.messages import EventStatus, Status, Stimulus

RENAMED = "~"
"""Stands between the id that a sensor has used again, and the time that makes it unique."""
_RETRY_DELAY = 5.0
"""Seconds by which a deadline may move if the asker counts it down between tries."""


def is_a_retry(known: EventStatus, asked: EventStatus) -> bool:
    """Whether the request asks for nothing that the known event does not."""
    if known.position != asked.position or not asks_the_same(known, asked):
        return False
    # A deadline is cleared once a robot has met it.
    is_met = not known.deadline and bool(known.robot)
    return is_met or known.deadline == asked.deadline or abs(known.due - asked.due) <= _RETRY_DELAY


def is_the_same(known: EventStatus, told: EventStatus, radius: float, window: float) -> bool:
    """Whether a sensor's report is of the known event, or at least gets its visit by it."""
    if math.dist(known.position, told.position) > radius:
        return False
    if abs(known.time - told.time) <= window + TIME_SLACK:
        return True
    is_open = known.status is Status.PENDING or known.time <= told.time <= known.served_at
    return is_open and asks_the_same(known, told)


def renamed(event: EventStatus) -> EventStatus:
    """Each repeat of a report gets the same new id, from whichever host names it."""
    return replace(event, id=f"{event.id}{RENAMED}{event.time:.0f}")


def is_taken(event_id: str, known: EventStatus | None) -> str:
    """The reason for refusing a request, which also tells a late retry how its event ended."""
    other = "another event"
    if known is not None and known.status is not Status.PENDING:
        by = f" by {known.robot}" if known.robot else ""
        why = f" ({known.reason})" if known.reason else ""
        other = f"an event that was {known.status.value}{by}{why}"
    return f"the id '{event_id}' belongs to {other}; choose a new one"


def asks_the_same(known: EventStatus, other: EventStatus | Stimulus) -> bool:
    return (known.stay, known.priority) == (other.stay, other.priority)
