"""Zones, closures and blockages, for the pages and for the operator's commands."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from fleetsense.building.messages import Blockage, Closure, Closures, KnownBlockages
from fleetsense.core.protocol import Message
from fleetsense.field.shapes import polygons, rings
from fleetsense.scenario import Scenario
from fleetsense.view.summary import as_table


class LiveBuilding:
    """The latest closures and blockages, for the dashboard."""

    listens = (Closures, KnownBlockages)

    def __init__(self) -> None:
        self._closures: tuple[Closure, ...] = ()
        self._blockages: tuple[Blockage, ...] = ()

    def see(self, message: Message) -> None:
        if isinstance(message, Closures):
            self._closures = message.closures
        elif isinstance(message, KnownBlockages):
            self._blockages = message.blockages

    def frame(self, origin: float) -> dict[str, Any]:
        return {
            "closures": [{"id": known.id, "corners": known.corners} for known in self._closures],
            "blockages": [
                {"line": (b.start, b.end), "by": b.reporter, "since": max(0.0, b.since - origin)}
                for b in self._blockages
            ],
        }


def zones(scenario: Scenario) -> list[dict[str, Any]]:
    """The slow zones, the fastest first, and then the keep-out zones, whose speed is 0."""
    slow = [(zone.area, zone.speed) for zone in reversed(scenario.zones.slow)]
    return [
        {
            "rings": [np.round(ring, 3).tolist() for ring in rings(area)],
            "speed": speed,
            "label": _label_place(area),
        }
        for area, speed in (*slow, (scenario.field.keep_out, 0.0))
        if not area.is_empty
    ]


def _label_place(area: shapely.Geometry) -> tuple[float, float]:
    place = max(polygons(area), key=lambda part: part.area).representative_point()
    return place.x, place.y


def closed(closure_id: str) -> str:
    return f"Area {closure_id} closed."


def lifted(closure_id: str) -> str:
    return f"Closure {closure_id} lifted."


def listed(closures: Sequence[Closure]) -> str:
    rows = [[c.id, "; ".join(f"{x:g}, {y:g}" for x, y in c.corners)] for c in closures]
    return as_table([["Closure", "Corners"], *rows]) if rows else "No area is closed."
