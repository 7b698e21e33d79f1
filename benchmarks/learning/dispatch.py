"""Whole missions of four Burgers under `endurance` and `shortest`, with posts and docks or none."""

import numpy as np
from harness import Bench, ratio, shown

from fleetsense.dispatch.messages import Status
from fleetsense.record.tally import Tally
from fleetsense.record.truth import GroundTruth
from fleetsense.sim.mission import Simulation
from learning.workload import even_posts, event_place, on_floor, random_events

CAPACITY, PER_MINUTE, SECONDS, SEEDS = 3600.0, 4, 600, 3
"""A battery is cut to ten minutes', so that one mission sees the whole of a charge."""
DOCKS = [[0.6, 0.6], [0.6, 6.4]]
SITUATIONS = {
    "posts": ("scout", False),
    "posts, docks": ("scout", True),
    "no posts": ("none", False),
    "no posts, docks": ("none", True),
}
ALGORITHMS = "shortest", "endurance"


def dispatch_run(situation: str, algorithm: str, seed: int) -> dict[str, float]:
    deploy, has_docks = SITUATIONS[situation]
    space = on_floor("office", robots={"count": 1}).roadmap.space
    rng = np.random.default_rng(seed)
    places = [event_place(space, None, rng) for _ in range(PER_MINUTE * SECONDS // 30)]
    events = [e for e in random_events(places, PER_MINUTE, rng) if e["time"] < SECONDS]
    scenario = on_floor(
        "office",
        robots={"poses": even_posts("office"), "capacity": CAPACITY, "charge_watts": 60},
        deploy={"algorithm": deploy},
        dispatch={"algorithm": algorithm},
        events=events,
        duration=SECONDS,
        seed=seed,
        **({"docks": DOCKS} if has_docks else {}),
    )
    tally, spent_at = Tally(scenario), {}

    def observe(message) -> None:
        tally.add(message)
        for robot in message.robots if isinstance(message, GroundTruth) else ():
            if robot.energy <= scenario.robots.reserve:
                spent_at.setdefault(robot.robot, message.time)

    Simulation(scenario, observe).run()
    waits = [e.served_at - e.time for e in tally.events.values() if e.status is Status.SERVED]
    return {
        "metres": tally.summary()["distance"] / len(waits),
        "seconds": np.mean(waits),
        "served": len(waits),
        "life": min(spent_at.values(), default=SECONDS),
    }


def dispatch(bench: Bench) -> None:
    header = ["Situation", "Measure", *ALGORITHMS, "Ratio"]
    measures = {
        "metres": "Metres an event",
        "seconds": "Response (s)",
        "served": "Events served",
        "life": "Until the first is spent (s)",
    }
    rows = []
    for situation in SITUATIONS:
        runs = bench.grid(dispatch_run, [(situation, name) for name in ALGORITHMS], SEEDS)
        for key, measure in measures.items():
            shortest, endurance = ([run[key] for run in own] for own in runs.values())
            cells = shown(shortest), shown(endurance), shown(ratio(endurance, shortest), 3)
            rows.append([situation, measure, *cells])
    bench.table(f"The office, {PER_MINUTE} events a minute", header, rows)
