"""A mission's summary as a few numbers, to set beside another's."""

import math
from typing import Any

MEASURES = {
    "served": "Served",
    "refused": "Refused",
    "pending": "Pending",
    "mean_response": "Response (s)",
    "longest_response": "Longest (s)",
    "distance": "Driven (m)",
    "least_energy": "Least energy (J)",
    "contacts": "Contacts",
    "other_failures": "Other failures",
}


def measures(summary: dict[str, Any]) -> dict[str, float]:
    least = min((robot["least_energy"] for robot in summary["robots"].values()), default=None)
    found = summary | summary["events"] | {"least_energy": least}
    return {name: math.nan if found[name] is None else float(found[name]) for name in MEASURES}
