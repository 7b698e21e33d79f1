"""The same events in the exact world and in a rough one."""

import math
from functools import cache

import numpy as np
import shapely
from burgers.driving import spread_out
from harness import Bench, ratio, shown
from places import FIELDS, scenario_in

from fleetsense.core.geometry import path_length, points_along
from fleetsense.core.protocol import random_stream
from fleetsense.dispatch.messages import Status
from fleetsense.field.shapes import polygons
from fleetsense.scenario import Scenario
from fleetsense.sim.mission import Simulation

SEEDS, EVENTS, BOXES, BOX_SIDE = 8, 8, 5, 0.4
APART = 25.0
"""Seconds between events."""
GRACE = 400.0
ROUGH = {
    "people": 5,
    "pose_error": 0.1,
    "pose_jumps": 6,
    "odometry_slip": 0.03,
    "lidar_noise": 0.01,
    "lidar_dropouts": 0.03,
    "battery_step": 0.01,
    "battery_sag": 0.03,
}

posts_in = cache(spread_out)


def boxes_on_the_ways(scenario: Scenario, rng: np.random.Generator) -> list[list[float]]:
    """Each stands on the way to an event from the nearest post, and cuts no floor off."""
    posts = [pose.xy for pose in scenario.starts.values()]
    events = [event.position for event in scenario.events]
    nearest = scenario.roadmap.distances(posts, events).argmin(axis=0)
    ways = [
        scenario.roadmap.path(posts[n], event) for n, event in zip(nearest, events, strict=True)
    ]
    floor, room, boxes = scenario.field.free, scenario.robots.body.clearance + 0.05, []
    for _ in range(1000):
        way = ways[rng.integers(len(ways))]
        ((x, y),) = points_along(way, rng.uniform(0, path_length(way), 1)).round(2).tolist()
        left = floor - shapely.Point(x, y).buffer(BOX_SIDE / 2, cap_style="square")
        is_apart = min(math.dist((x, y), place) for place in [*posts, *events, *boxes]) > 0.6
        if is_apart and _rooms(left, room) == _rooms(floor, room):
            floor = left
            boxes.append([x, y])
        if len(boxes) == BOXES:
            return boxes
    raise ValueError("the ways have no room for the boxes")


def _rooms(floor: shapely.Geometry, radius: float) -> int:
    return sum(part.area > 0.05 for part in polygons(floor.buffer(-radius)))


def draw(place: str, seed: int, world: dict | None) -> Scenario:
    rng = random_stream(seed, "rough benchmark")
    keys = {"robots": {"poses": posts_in(place)}, "seed": seed}
    places = scenario_in(place, **keys).roadmap.space.random_places(EVENTS, rng).tolist()
    keys["events"] = [{"time": 15 + APART * n, "x": x, "y": y} for n, (x, y) in enumerate(places)]
    exact = scenario_in(place, **keys, duration=APART * EVENTS + GRACE)
    if world is None:
        return exact
    world = {"boxes": boxes_on_the_ways(exact, rng)} | world
    return scenario_in(place, **keys, duration=exact.duration, world=world)


def play(scenario: Scenario) -> dict:
    """`gaps` says how far from each event its robot truly was when it called it served."""
    track = {}
    mission = Simulation(scenario, lambda message: None)
    events, bodies = mission.dispatcher.events, mission.world.bodies
    while not mission.finished and (
        len(events) < EVENTS or any(event.status is Status.PENDING for event in events.values())
    ):
        mission.step()
        track[round(mission.world.time, 1)] = {name: b.pose.xy for name, b in bodies.items()}
    served = [event for event in events.values() if event.status is Status.SERVED]
    return {
        "seconds": [event.served_at - event.time for event in served],
        "gaps": [math.dist(track[round(e.served_at, 1)][e.robot], e.position) for e in served],
        "reach": scenario.robots.body.reach,
        "contacts": sum(body.contacts for body in bodies.values()),
    }


def both_worlds(place: str, seed: int) -> tuple[dict, dict]:
    return play(draw(place, seed, None)), play(draw(place, seed, ROUGH))


def response(bench: Bench) -> None:
    grid = bench.grid(both_worlds, [(place,) for place in FIELDS], SEEDS)
    grid["all",] = [pair for pairs in grid.values() for pair in pairs]
    rows = []
    for (place,), pairs in grid.items():
        exact, rough = ([np.mean(pair[n]["seconds"]) for pair in pairs] for n in (0, 1))
        gaps = [gap for _, run in pairs for gap in run["gaps"]]
        visited = f"{sum(gap <= pairs[0][1]['reach'] for gap in gaps)} of {EVENTS * len(pairs)}"
        contacts = sum(run["contacts"] for _, run in pairs)
        times = shown(exact), shown(rough), shown(ratio(rough, exact), 2)
        rows.append([place, *times, visited, f"{np.median(gaps):.2f}, {max(gaps):.2f}", contacts])
    header = ["Map", "Exact (s)", "Rough (s)", "Ratio", "Truly visited", "Gap: median, most (m)"]
    bench.table("Four Burgers, five people, five boxes", [*header, "Contacts"], rows)
