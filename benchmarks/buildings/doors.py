"""How soon an event is served once its door opens, and what sharing a shut door saves."""

import json
import math
import tempfile
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import numpy as np
import shapely
from harness import Bench, shown

from fleetsense import load_scenario
from fleetsense.building.blockages import BlockageMap
from fleetsense.building.messages import KnownBlockages
from fleetsense.core.protocol import random_stream
from fleetsense.dispatch.messages import Status
from fleetsense.sim.mission import Simulation

OFFICE = Path(__file__).parents[2] / "worlds" / "office.yaml"
WEST_DOOR = {"from": [8.08, 1.9], "to": [8.08, 3.1]}
NORTH_DOOR = {"from": [9.9, 4], "to": [11.1, 4]}
NORTH_ROOM = shapely.box(4, 4, 13, 9)
ROUGH = {
    "world": {"odometry_slip": 0.03, "pose_error": 0.1, "lidar_noise": 0.01, "people": 5},
    "radio": {"range": 8, "loss": 0.2},
}
RAISED, WAIT = 20.0, 180.0


def _start(seed, is_rough, doors, observe=lambda message: None, **keys):
    keys |= {"field": {"map": str(OFFICE)}, "seed": seed, **(ROUGH if is_rough else {})}
    keys["world"] = keys.get("world", {}) | {"doors": doors}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "doors.yaml")).write_text(json.dumps(keys))
        scenario = load_scenario(path)
    return scenario, Simulation(scenario, observe)


def _is_pending(mission, event_id):
    event = mission.dispatcher.events.get(event_id)
    return not mission.finished and (event is None or event.status is Status.PENDING)


def delay_after_opening(algorithm, is_rough, seed):
    """The openings are spread over a minute, which is longer than one try and its pause."""
    opens = RAISED + WAIT + seed * 37 % 60
    _, mission = _start(
        seed,
        is_rough,
        [door | {"shut": 0, "open": opens} for door in (WEST_DOOR, NORTH_DOOR)],
        robots={"count": 2, "start": [1.5, 1.8]},
        dispatch={"algorithm": algorithm},
        events=[{"time": RAISED, "x": 10.5, "y": 0.8}],
        duration=opens + 300,
    )
    while _is_pending(mission, "1"):
        mission.step()
    event = mission.dispatcher.events["1"]
    return event.served_at - opens if event.status is Status.SERVED else math.inf


def opening(bench: Bench) -> None:
    cases = [("endurance", False), ("gridsd", False), ("endurance", True)]
    rows = [
        [
            algorithm,
            "rough" if is_rough else "exact",
            shown(delays),
            f"{min(delays):.0f}",
            f"{max(delays):.0f}",
        ]
        for (algorithm, is_rough), delays in bench.grid(delay_after_opening, cases, 6).items()
    ]
    header = ["Dispatch", "World", "From the opening to service (s)", "Least", "Most"]
    bench.table("An event behind doors that open after three minutes", header, rows)


def second_way(is_rough, shares, seed):
    """The second robot's way over the shortest open one, its nearest to the door, and its time."""
    start = (float(random_stream(seed, "start").uniform(4.6, 6.5)), 7.3)
    with nullcontext() if shares else patch.object(BlockageMap, "hear", lambda *_: None):
        scenario, mission = _start(
            seed,
            is_rough,
            [NORTH_DOOR | {"shut": 0}],
            robots={"poses": [[10.5, 5.5], start]},
            deploy={"algorithm": "none"},
            events=[
                {"time": 1, "x": 11, "y": 0.8, "stay": 1000},
                {"time": 90, "x": 10.8, "y": 3.2},
            ],
            duration=400,
        )
        track = [start]
        while _is_pending(mission, "2"):
            mission.step()
            track.append(mission.world.bodies["robot2"].pose.xy)
    door, way = shapely.LineString(list(NORTH_DOOR.values())), shapely.LineString(track)
    shortest = scenario.roadmap.without(door).distances([start], [(10.8, 3.2)])[0, 0]
    return (
        way.length / shortest,
        way.intersection(NORTH_ROOM).distance(door),
        mission.world.time - 90,
    )


def second_robot(bench: Bench) -> None:
    cases = [(is_rough, shares) for is_rough in (False, True) for shares in (True, False)]
    rows = []
    for (is_rough, shares), results in bench.grid(second_way, cases, 6).items():
        ways, gaps, seconds = np.transpose(results)
        world = "rough" if is_rough else "exact"
        rows.append(
            [
                world,
                "on" if shares else "off",
                shown(ways),
                f"{gaps.min():.1f} to {gaps.max():.1f}",
                shown(seconds),
            ]
        )
    header = [
        "World",
        "Sharing",
        "Way over the shortest open one",
        "Nearest to the shut door (m)",
        "Seconds",
    ]
    bench.table("A second robot, after the first has found a door shut", header, rows)


def false_blockages(seed):
    """No door shuts, so all that the base takes to be shut is people. The length of each spell."""
    spells, since = [], []

    def observe(message):
        if isinstance(message, KnownBlockages) and bool(message.blockages) != bool(since):
            if since:
                spells.append(mission.world.time - since.pop())
            else:
                since.append(mission.world.time)

    with patch.dict(ROUGH["world"], people=15):
        _, mission = _start(
            seed,
            True,
            [],
            observe,
            robots={"count": 4, "start": [1.5, 1.8]},
            events={"rate": 0.1},
            duration=240,
        )
    mission.run()
    return spells + [mission.world.time - start for start in since]


def people(bench: Bench) -> None:
    (results,) = bench.grid(false_blockages, [()], 3).values()
    spells = [spell for found in results for spell in found]
    row = [len(results) * 4, len(spells), f"{sum(spells):.0f}", f"{max(spells, default=0):.0f}"]
    header = ["Minutes", "Spells with a blockage", "In all (s)", "The longest (s)"]
    bench.table("Fifteen people, and no door shut", header, [row])
