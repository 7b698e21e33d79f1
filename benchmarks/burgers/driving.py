"""Whole missions of four Burgers: the time to reach an event, and what it costs."""

import math
from dataclasses import replace

import numpy as np
from harness import Bench, ratio, shown
from places import ROOT, scenario_in

from fleetsense import plan_posts
from fleetsense.core.loader import Loader
from fleetsense.dispatch.messages import Status
from fleetsense.record.tally import Tally
from fleetsense.sim.mission import Simulation

ROBOTS, EVENTS, SEEDS = 4, 15, 12
NEAREST = "nearest:nearest_robot"
BASELINE = "nearest robot, stays"
SCHEMES = {
    BASELINE: (NEAREST, "none"),
    "endurance, stays": ("endurance", "none"),
    "nearest robot, returns": (NEAREST, "scout"),
    "endurance, returns (default)": ("endurance", "scout"),
}
WORKLOADS = [("house", 1), ("house", 4), ("office", 1)]
"""The place, and the events a minute."""
GRACE = 300
"""Seconds after the last event for which the mission goes on while any waits."""


def spread_out(place: str) -> list[list[float]]:
    """Every scheme starts from good posts, as if its user had carried the robots there."""
    huddle = scenario_in(place, robots={"count": ROBOTS})
    starts = [pose.xy for pose in huddle.starts.values()]
    return plan_posts(huddle.field, starts, radius=huddle.robots.body.clearance)[0].tolist()


def events_run(place: str, per_minute: float, scheme: str, seed: int) -> dict[str, float]:
    dispatch, deploy = SCHEMES[scheme]
    duration = 60 * EVENTS / per_minute
    scenario = scenario_in(
        place,
        robots={"poses": spread_out(place)},
        dispatch={"algorithm": dispatch},
        deploy={"algorithm": deploy},
        events={"rate": per_minute / 60},
        duration=duration,
        seed=seed,
    )
    scenario = replace(scenario, duration=duration + GRACE, loader=Loader(ROOT / "examples"))
    tally = Tally(scenario)
    simulation = Simulation(scenario, tally.add)
    while not simulation.finished and (
        simulation.world.time < duration
        or any(event.status is Status.PENDING for event in tally.events.values())
    ):
        simulation.step()
    summary, full = tally.summary(), scenario.robots.full_energy
    used = np.mean([full - robot["energy"] for robot in summary["robots"].values()])
    return {
        "seconds": summary["mean_response"],
        "longest": summary["longest_response"],
        "metres": summary["distance"] / summary["events"]["total"],
        "battery": 100 * used / full * 3600 / summary["time"],
        "events": summary["events"]["total"],
        "missed": summary["events"]["total"] - summary["events"]["served"],
        "contacts": summary["contacts"],
    }


def column(runs: list[dict], key: str) -> list[float]:
    return [run[key] for run in runs]


def events(bench: Bench) -> None:
    header = ["Scheme", "To reach an event (s)", "Over the baseline", "Longest (s)"]
    header += ["Metres an event", "Battery an hour (%)", "Missed", "Contacts"]
    for place, per_minute in WORKLOADS:
        grid = bench.grid(events_run, [(place, per_minute, name) for name in SCHEMES], SEEDS)
        runs = dict(zip(SCHEMES, grid.values(), strict=True))
        rows = [
            [
                name,
                shown(column(own, "seconds")),
                shown(ratio(column(own, "seconds"), column(runs[BASELINE], "seconds")), 2),
                *(shown(column(own, key)) for key in ("longest", "metres", "battery")),
                *(sum(column(own, key)) for key in ("missed", "contacts")),
            ]
            for name, own in runs.items()
        ]
        total = sum(column(runs[BASELINE], "events"))
        bench.table(f"The {place}, {per_minute} a minute: {total} events", header, rows)


def spreading_run(algorithm: str, seed: int) -> dict[str, float]:
    empty = scenario_in("house", robots={"count": 1})
    rng, space = np.random.default_rng(seed), empty.roadmap.space
    start = space.random_places(1, rng)[0].tolist()
    keys = {"robots": {"count": ROBOTS, "start": start}, "deploy": {"algorithm": algorithm}}
    scenario = scenario_in("house", **keys, duration=240, seed=seed)
    tally = Tally(scenario)
    simulation = Simulation(scenario, tally.add)
    posts, moved_at = [pose.xy for pose in scenario.starts.values()], 0.0
    while not simulation.finished:
        simulation.step()
        places = [body.pose.xy for body in simulation.world.bodies.values()]
        if max(map(math.dist, places, posts)) > 0.01:
            posts, moved_at = places, simulation.world.time
    metres = tally.summary()["distance"] / ROBOTS
    return {
        "seconds": moved_at,
        "metres": metres,
        "battery": 100 * metres * scenario.robots.joules_per_metre / scenario.robots.full_energy,
        "way": scenario.roadmap.distances(posts, space.lattice(0.25)).min(axis=0).mean(),
    }


def spreading(bench: Bench) -> None:
    runs = bench.grid(spreading_run, [("lloyd",), ("deed",), ("scout",)], SEEDS)
    header = [
        "Algorithm",
        "Until all rest (s)",
        "Metres a robot",
        "Driving's share of a battery (%)",
    ]
    digits = {"seconds": 0, "metres": 1, "battery": 2, "way": 2}
    rows = [
        [name, *(shown(column(own, key), places) for key, places in digits.items())]
        for (name,), own in runs.items()
    ]
    bench.table("From a huddle in the house", [*header, "Mean way from a post (m)"], rows)
