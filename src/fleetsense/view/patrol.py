"""A patrol's waits, as the dashboard, RViz and the report show them."""

from collections.abc import Iterable
from typing import Any

from fleetsense.deploy.patrol.messages import PatrolStatus

LATE, OVERDUE = 1.5, 3.0
"""A wait of this many intervals is shown in amber, and in red."""


def live_patrol(status: PatrolStatus | None, now: float) -> list[dict[str, Any]]:
    """Waits go on growing while the base's log is silent."""
    if status is None:
        return []
    waits = (wait + max(0.0, now - status.time) for wait in status.waits)
    return [
        {"at": place, "wait": round(wait), "tone": _tone(wait, status.interval)}
        for place, wait in zip(status.points, waits, strict=False)
    ]


def recorded_patrol(summary: dict[str, Any], visits: Iterable[dict[str, str]]) -> dict[str, Any]:
    """Each point with the start and the end of each wait, from the rows of `patrol.csv`."""
    patrol = summary.get("patrol", {"points": [], "mean_wait": None})
    points = [point | {"waits": []} for point in patrol["points"]]
    by_place = {tuple(point["at"]): point["waits"] for point in points}
    for row in visits:
        time = float(row["time"])
        # The patrol may have been changed at a restart.
        waits = by_place.get((float(row["x"]), float(row["y"])), [])
        waits.append((round(time - float(row["wait"]), 1), time))
    for point in points:
        point["waits"].append((round(summary["time"] - point["waiting"], 1), summary["time"] + 1))
    usual = patrol["mean_wait"] or 0.0
    return {"points": points, "late": LATE * usual, "overdue": OVERDUE * usual}


def patrol_headline(patrol: dict[str, Any]) -> str:
    points = patrol["points"]
    x, y = max(points, key=lambda point: point["longest_wait"])["at"]
    parts = [f"the longest wait was {patrol['longest_wait']:g} s, at [{x:g}, {y:g}]"]
    if patrol["mean_wait"] is not None:
        parts.append(f"the mean was {patrol['mean_wait']:g} s")
    visited = f"{len(points) - patrol['unvisited']} of {len(points)} points visited"
    return "; ".join([visited, *parts])


def _tone(wait: float, interval: float) -> str:
    # Robots that stand at the points aim for no interval, and are heard of every few seconds.
    interval = max(interval, 10.0)
    return "bad" if wait > OVERDUE * interval else "warn" if wait > LATE * interval else "good"
