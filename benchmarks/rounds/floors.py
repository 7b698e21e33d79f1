"""The floors that the rounds are driven on."""

import tempfile
from pathlib import Path

import yaml
from places import FIELDS, ROOT

from fleetsense import load_scenario
from fleetsense.scenario import Scenario

_SMALL_HOUSE = sorted((ROOT.parent / "shared" / "maps" / "aws_small_house").glob("*.yaml"))

FLOORS = {"open floor": {"size": [20, 12]}, **FIELDS}
HOUSE = "house"
"""AWS RoboMaker's small house where its map lies beside the project, and else our own."""
if _SMALL_HOUSE:
    HOUSE = "AWS small house"
    FLOORS[HOUSE] = {"map": str(_SMALL_HOUSE[0])}


def scenario_on(floor: str, **keys) -> Scenario:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rounds.yaml")
        path.write_text(yaml.safe_dump({"field": FLOORS[floor], "robots": {"count": 4}, **keys}))
        return load_scenario(path)
