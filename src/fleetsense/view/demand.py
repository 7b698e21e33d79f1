"""Where events are expected, as the dashboard and the report show it."""

import math
from collections.abc import Sequence
from typing import Any

from fleetsense.deploy.learning.history import EVENTS_REMEMBERED, EventHistory
from fleetsense.deploy.learning.messages import EventDemand
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.scenario import Scenario

_MOST_MOMENTS, _MOST_EVENTS_MEASURED = 60, 1200
"""The second bounds the time that a report of weeks takes."""


def shown_demand(demand: EventDemand | None) -> dict[str, Any] | None:
    if demand is None:
        return None
    spots = [[round(n, 3) for n in (*spot.position, spot.share)] for spot in demand.spots]
    return {"events": demand.events, "spread": round(demand.spread, 2), "spots": spots}


def recorded_demand(scenario: Scenario, rows: Sequence[dict[str, Any]]) -> list[Any]:
    """Times and demands, learnt again from the report's own events."""
    if not scenario.learns or not rows:
        return []
    events = [EventStatus(r["id"], r["time"], r["at"], status=Status(r["status"])) for r in rows]
    events.sort(key=lambda event: event.time)
    is_long = len(events) > _MOST_EVENTS_MEASURED
    moments = _MOST_EVENTS_MEASURED // EVENTS_REMEMBERED if is_long else _MOST_MOMENTS
    history, shown, step = EventHistory(scenario.roadmap), [], math.ceil(len(events) / moments)
    for first in range(0, len(events), step):
        some = events[first : first + step]
        for event in some[-EVENTS_REMEMBERED:]:
            history.note(event, event.time)
        shown.append((some[-1].time, shown_demand(history.demand(1))))
    return shown
