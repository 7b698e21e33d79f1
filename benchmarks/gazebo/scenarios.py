"""Burgers in the three worlds and in a house, with events that end before the mission does."""

from pathlib import Path

import yaml
from support import ROOT, SHARED_MAPS, at

from fleetsense import load_scenario

_SCANNED_HOUSE = SHARED_MAPS / "aws_small_house" / "map.yaml"

FIELDS = {
    "arena": (ROOT / "worlds" / "arena.yaml", [3.7, 2.9]),
    "office": (ROOT / "worlds" / "office.yaml", [1.5, 1.8]),
    "warehouse": (ROOT / "worlds" / "warehouse.yaml", [1.5, 4.5]),
    **({"scanned house": (_SCANNED_HOUSE, [0.0, 0.0])} if _SCANNED_HOUSE.exists() else {}),
}
_FIRST_EVENT = 40.0


def write(folder: Path, name: str, **keys) -> Path:
    path = folder.absolute() / f"{name.replace(' ', '-')}.yaml"
    path.write_text(yaml.safe_dump(keys), encoding="utf-8")
    return path


def mission(
    folder: Path, field: str, robots: int, seed: int, events: int, gap: float, rest: float
) -> Path:
    """The events lie at random, `gap` seconds apart, and the last has `rest` seconds left."""
    nav2_map, start = FIELDS[field]
    name = f"{field} {robots} {seed}"
    keys = {
        "field": {"map": str(nav2_map)},
        "robots": {"count": robots, "start": start},
        "seed": seed,
    }
    drawn = load_scenario(write(folder, name, events={"rate": 1}, duration=100, **keys)).events
    listed = [at(_FIRST_EVENT + gap * n, *map(float, drawn[n].position)) for n in range(events)]
    return write(folder, name, events=listed, duration=listed[-1]["time"] + rest, **keys)


def served(summary: dict) -> str:
    return f"{summary['events']['served']} of {summary['events']['total']}"
