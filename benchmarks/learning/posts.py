"""Whole missions of four Burgers, with even posts and with posts that follow the events."""

import numpy as np
from harness import Bench, ratio, shown

from fleetsense.dispatch.messages import Status
from learning import workload
from learning.workload import FLOORS, GRACE, even_posts, event_place, hot_places, on_floor

PATTERNS = {
    "three places, for an hour": [120],
    "three places": [40],
    "even": [40],
    "three places, then three others": [30, 30],
}
"""The events of each part of a mission."""
SEEDS = dict(zip(PATTERNS, (2, 3, 2, 2), strict=True))
PER_MINUTE, LATE = 2, 20


def posts_run(floor: str, pattern: str, learn: bool, seed: int) -> dict[str, float]:
    space = on_floor(floor, robots={"count": 1}).roadmap.space
    rng, places = np.random.default_rng([seed, list(FLOORS).index(floor)]), []
    for count in PATTERNS[pattern]:
        hot = None if pattern == "even" else hot_places(space, rng)
        places += [event_place(space, hot, rng) for _ in range(count)]
    events = workload.random_events(places, PER_MINUTE, rng)
    scenario = on_floor(
        floor,
        robots={"poses": even_posts(floor)},
        importance={"learn": learn},
        events=events,
        duration=events[-1]["time"] + GRACE,
        seed=seed,
    )
    tally = workload.until_all_are_served(scenario)
    waits = [e.served_at - e.time for e in tally.events.values() if e.status is Status.SERVED]
    summary = tally.summary()
    return {
        "seconds": np.mean(waits),
        "late": np.mean(waits[-LATE:]),
        "metres": summary["distance"] / len(events),
        "missed": len(events) - len(waits),
        "contacts": summary["contacts"],
    }


def row(even: list[dict], learnt: list[dict]) -> list[object]:
    def both(key: str) -> list[list[float]]:
        return [[run[key] for run in runs] for runs in (learnt, even)]

    return [
        *(shown(own) for own in reversed(both("seconds"))),
        *(shown(ratio(*both(key)), 2) for key in ("seconds", "late")),
        *(shown(own) for own in reversed(both("metres"))),
        *(sum(map(sum, both(key))) for key in ("missed", "contacts")),
    ]


def posts(bench: Bench) -> None:
    header = ["Floor", "Even posts (s)", "Learnt posts (s)", "Ratio", f"In the last {LATE} events"]
    header += ["Metres an event, even", "Learnt", "Missed", "Contacts"]
    for pattern in PATTERNS:
        cases = [(floor, pattern, learn) for floor in FLOORS for learn in (False, True)]
        runs = list(bench.grid(posts_run, cases, SEEDS[pattern]).values())
        rows = [[f, *row(*runs[2 * n : 2 * n + 2])] for n, f in enumerate(FLOORS)]
        pooled = ([run for own in runs[learn::2] for run in own] for learn in (0, 1))
        bench.table(f"Events: {pattern}", header, [*rows, ["all", *row(*pooled)]])
