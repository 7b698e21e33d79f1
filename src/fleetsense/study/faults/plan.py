"""What a seed stands for: a small mission, and all that goes wrong in it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetsense.core.protocol import BASE, DISPATCHER, SINK
from fleetsense.scenario import Scenario
from fleetsense.sim.storm import Noise, Partition, Storm

CALM_AT = 70.0
"""No fault and no event comes after this."""

_WALL_WITH_TWO_DOORS = [
    [[3.4, low], [3.6, low], [3.6, high], [3.4, high]]
    for low, high in ((0, 0.6), (1.5, 3.5), (4.4, 5))
]
_TWO_SENSORS_A_CELL = [[x + d, y + d] for x in (1.5, 5) for y in (1.5, 4) for d in (0, 0.4)]
_SMALL_BATTERY = {"capacity": 1500, "idle_watts": 3, "charge_watts": 60}


@dataclass(frozen=True)
class Crash:
    """The death of a host, or of a process of the base, and its return."""

    name: str
    at: float
    back_at: float
    """Infinite if it stays dead."""


def draw_mission(seed: int, rng: np.random.Generator) -> dict[str, Any]:
    """The keys of a scenario file."""

    def pick(*options: Any) -> Any:
        return options[rng.integers(len(options))]

    def place() -> dict[str, float]:
        return {
            "x": round(rng.uniform(0.4, 3) + pick(0, 3.6), 2),
            "y": round(rng.uniform(0.4, 4.6), 2),
        }

    dispatch = pick("endurance", "endurance", "shortest", "centralsd", "gridsd", "gridsd")
    keys: dict[str, Any] = {
        "field": {"size": [7, 5], "obstacles": pick([], _WALL_WITH_TWO_DOORS)},
        "robots": {"count": pick(3, 4, 5), "start": [2, 2.5]},
        "base": [3, 2.5],
        "deploy": {"algorithm": pick("scout", "scout", "scout", "deed", "lloyd", "none")},
        "dispatch": {"algorithm": dispatch, "patience": 200},
        "events": [
            {"time": round(time, 1), **place(), "stay": pick(0, 0, 4), "priority": pick(0, 0, 1)}
            for time in sorted(rng.uniform(2, CALM_AT - 5, rng.integers(4, 9)).tolist())
        ],
        "seed": seed,
    }
    if dispatch == "gridsd":
        keys["dispatch"]["alpha"] = 3.5
        keys |= pick({}, {"sensors": {"positions": _TWO_SENSORS_A_CELL, "range": pick(0, 3)}})
    else:
        keys |= pick({}, {"radio": {"range": 4}})
    if rng.random() < 1 / 3:
        keys["robots"] |= _SMALL_BATTERY
        keys["docks"] = [[0.5, 4.5], [6.5, 0.5]]
    return keys


def draw_crashes(scenario: Scenario, rng: np.random.Generator) -> list[Crash]:
    """At most one robot and one static sensor stay dead."""
    crashes = []
    for names, most in (scenario.starts, 3), (scenario.sensor_places, 3), ([DISPATCHER, SINK], 2):
        victims = rng.permutation(list(names))[: rng.integers(most + 1)].tolist()
        for rank, name in enumerate(victims):
            at, back_at = _interval(rng, shortest=0.5)
            stays_dead = rank == 0 and name in scenario.places and rng.random() < 0.5
            crashes.append(Crash(name, at, np.inf if stays_dead else back_at))
    return crashes


def draw_storm(scenario: Scenario, rng: np.random.Generator) -> Storm:
    hosts = [BASE, *scenario.places]
    partitions = []
    for _ in range(rng.integers(3)):
        start, end = _interval(rng, shortest=3)
        island = rng.permutation(hosts).tolist()[: rng.integers(1, len(hosts))]
        partitions.append(Partition(start, end, frozenset(island)))
    lost, doubled, late = rng.uniform(0, 0.3, 3).tolist()
    return Storm(partitions, Noise(0.0, CALM_AT, lost, doubled, late, rng.uniform(0.1, 5)), rng)


def draw_stop(rng: np.random.Generator) -> tuple[float, float]:
    """When the operator stops the fleet, and when it may go on: after every fault."""
    return rng.uniform(1, CALM_AT - 30), CALM_AT + 1


def _interval(rng: np.random.Generator, shortest: float) -> tuple[float, float]:
    start = rng.uniform(1, CALM_AT - 5)
    return start, min(CALM_AT, start + rng.uniform(shortest, 30))
