"""What a seed stands for: a small mission, and all that goes wrong in it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetsense.core.protocol import BASE, DISPATCHER, SINK
from fleetsense.scenario import Scenario
from fleetsense.sim.storm import Noise, Partition, Storm

CALM_AT = 70.0
"""No fault and no event comes after this."""
QUIET_AT = CALM_AT + 30
"""By then the doors of a rough world are open, and its people leave. Sensors go on erring."""

_WALL_WITH_TWO_DOORS = [
    [[3.4, low], [3.6, low], [3.6, high], [3.4, high]]
    for low, high in ((0, 0.6), (1.5, 3.5), (4.4, 5))
]
_DOORS = ([3.5, 0.6], [3.5, 1.5]), ([3.5, 3.5], [3.5, 4.4])
_JAMB = [[3.4, 4], [3.6, 4], [3.6, 5], [3.4, 5]]
_DOCKS = [[0.5, 4.5], [6.5, 0.5]]
_START = [2, 2.5]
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
        "robots": {"count": pick(3, 4, 5), "start": _START},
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
        keys["docks"] = _DOCKS
    return keys


def draw_models(keys: dict[str, Any], rng: np.random.Generator) -> None:
    """Makes the fleet of a mission's keys mixed, and one of its doors too narrow for a Waffle."""
    count = keys["robots"]["count"]
    # At most one robot stays dead, so one of the two with the sensor is always left.
    carriers = rng.permutation(count)[:2]
    keys["models"] = {"rover": {"based_on": "turtlebot4", "radius": 0.25, "max_speed": 0.45}}
    keys["robots"]["except"] = [
        {
            "name": f"robot{number + 1}",
            "model": str(rng.choice(["burger", "burger", "waffle", "turtlebot4", "rover"])),
            "carries": ["probe"] * (number in carriers),
        }
        for number in range(count)
    ]
    for event in keys["events"]:
        event["needs"] = ["probe"] * (rng.random() < 0.3)
    if keys["field"]["obstacles"]:
        keys["field"]["obstacles"] = [*_WALL_WITH_TWO_DOORS[:2], _JAMB]


def draw_world(keys: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """The `world` section for a mission's keys. No box closes a door or covers a dock."""
    is_localised = rng.random() < 0.75
    world: dict[str, Any] = {
        "odometry_slip": rng.uniform(0.005, 0.05),
        "pose_error": is_localised * rng.uniform(0.03, 0.12),
        "pose_jumps": is_localised * rng.uniform(0, 60),
        "lidar_noise": rng.uniform(0, 0.015),
        "lidar_dropouts": rng.uniform(0, 0.08),
        "lidar_outages": rng.uniform(0, 40),
        "battery_step": 0.01,
        "battery_sag": rng.uniform(0, 0.04),
        "battery_glitches": rng.uniform(0, 60),
        "people": int(rng.integers(4)),
        "boxes": [],
        "doors": [],
    }
    taken = [*_DOCKS, *(np.mean(door, axis=0) for door in _DOORS)]
    for box in rng.uniform([0.3, 0.3], [6.7, 4.7], (rng.integers(6), 2)).round(2).tolist():
        if math.dist(box, _START) > 1.3 and all(math.dist(box, place) > 1.1 for place in taken):
            world["boxes"].append(box)
            taken.append(box)
    for one, other in _DOORS if keys["field"]["obstacles"] else ():
        if rng.random() < 0.5:
            shut = rng.uniform(0, CALM_AT - 10)
            opens = min(QUIET_AT, shut + rng.uniform(10, 80))
            world["doors"].append({"from": one, "to": other, "shut": shut, "open": opens})
    return world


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
