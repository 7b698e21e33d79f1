"""Scenarios on the maps that come with the project."""

import tempfile
from pathlib import Path

import yaml

from fleetsense import load_scenario
from fleetsense.scenario import Scenario

ROOT = Path(__file__).parents[1]
HOUSE = ROOT / "config" / "house.yaml"
FIELDS = {
    "house": yaml.safe_load(HOUSE.read_text())["field"],
    "office": {"map": str(ROOT / "worlds" / "office.yaml")},
    "warehouse": {"map": str(ROOT / "worlds" / "warehouse.yaml")},
}


def scenario_in(place: str, **keys) -> Scenario:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{place}.yaml")
        path.write_text(yaml.safe_dump({"field": FIELDS[place], **keys}))
        return load_scenario(path)
