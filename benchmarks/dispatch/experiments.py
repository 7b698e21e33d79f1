"""The thesis' experiments, and our own algorithms against their rivals."""

import numpy as np
from harness import Bench, ratio, shown

from dispatch import thesis
from dispatch.against_solvers import large_round, routing_series

WORKLOADS = {
    "Uniform": (False, 1),
    "Hot spots": (True, 1),
    "Uniform, shrunk 30 times": (False, 1 / 30),
}


def endurance(bench: Bench) -> None:
    names = ("endurance", "hungarian")
    cases = [(name, *workload) for name in names for workload in WORKLOADS.values()]
    lives, rows = bench.grid(thesis.life, cases, 60), []
    for label, workload in WORKLOADS.items():
        ours, theirs = (lives[(name, *workload)] for name in names)
        rounds = [[life.rounds for life in side] for side in (ours, theirs)]
        shared = np.minimum(*rounds)
        waits = [
            [np.mean(life.waits[:count]) for life, count in zip(side, shared, strict=True)]
            for side in (ours, theirs)
        ]
        rows.append([label, *map(shown, rounds), shown(ratio(*rounds), 3), *map(shown, waits)])
    bench.table(
        f"Lifetime, and metres before an event in the rounds that both lived; {len(ours)} seeds",
        ["Events", *names, "Ratio", *(f"Metres, {name}" for name in names)],
        rows,
    )


def shortest(bench: Bench) -> None:
    rows = []
    for metres in (479, 200):
        (results,) = bench.map(routing_series, [(bench.seeds(30), metres)], alone=True)
        ours, seconds, theirs = (np.array([r[k] for r in results]) for k in results[0])
        complete = [f"{np.isfinite(side).sum()} of {len(side)}" for side in (ours, theirs)]
        times = f"{np.median(seconds):.3f} / {seconds.max():.3f}"
        rows.append([metres, shown(100 * (ours / theirs - 1), 2), times, *complete])
    header = [
        "Battery (m)",
        "Longer by (%)",
        "Seconds, median / most",
        "Complete",
        "PyVRP complete",
    ]
    bench.table("shortest against PyVRP given 1 s: 10 robots, 40 events", header, rows)


def large(bench: Bench) -> None:
    seeds = bench.seeds(3)
    results = {
        solver: bench.map(large_round, [(seed, solver) for seed in seeds], alone=True)
        for solver in ("endurance", "scipy")
    }
    keys = list(results["scipy"][0])
    rows = [[s, *(f"{np.mean([r[k] for r in rs]):.2f}" for k in keys)] for s, rs in results.items()]
    bench.table(f"5,000 robots and 5,000 events, {len(seeds)} seeds", ["Solver", *keys], rows)


OURS = [endurance, shortest, large]
SINGLE_ROUNDS = [thesis.balance, thesis.messages, thesis.clustering, thesis.delta]
EXPERIMENTS = [*OURS, thesis.lifetime, *SINGLE_ROUNDS, thesis.alpha_beta]
