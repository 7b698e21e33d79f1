"""The fault campaign on many seeds."""

import numpy as np
from harness import Bench

from fleetsense.core.compiled import never_compile
from fleetsense.study.faults import Verdict, run_trial

FIRST_SEED = 50_000
"""The seeds below it served to find faults."""


def trial(with_stop: bool, rough: bool, mixed: bool, number: int) -> Verdict:
    never_compile()
    try:
        return run_trial(FIRST_SEED + number, with_stop, rough, mixed)
    except Exception as error:
        return Verdict((f"crash: {error!r}",), 0, 0, 0, 0, 0.0)


def faults(bench: Bench) -> None:
    _campaign(bench, with_stop=False, seeds=1000)


def rough_faults(bench: Bench) -> None:
    _campaign(bench, with_stop=False, seeds=1000, rough=True)


def mixed_faults(bench: Bench) -> None:
    _campaign(bench, with_stop=False, seeds=30, mixed=True)


def stops(bench: Bench) -> None:
    _campaign(bench, with_stop=True, seeds=50)


def _campaign(
    bench: Bench, with_stop: bool, seeds: int, rough: bool = False, mixed: bool = False
) -> None:
    (verdicts,) = bench.grid(trial, [(with_stop, rough, mixed)], seeds).values()
    sums = {
        key.replace("_", " "): sum(getattr(verdict, key) for verdict in verdicts)
        for key in ("faults", "served", "refused", "served_twice")
    }
    settled = [verdict.settled_after for verdict in verdicts]
    sums |= {"median s to settle": np.median(settled), "longest": max(settled)}
    bench.table(f"{len(verdicts)} seeds", list(sums), [sums.values()])
    breaches = [[seed, text] for seed, v in enumerate(verdicts, FIRST_SEED) for text in v.breaches]
    bench.table(f"{len(breaches)} breaches", ["Seed", "Breach"], breaches)
    case = with_stop * "_after_a_stop" + rough * "_when_rough" + mixed * "_when_mixed"
    with bench.figure(f"settling{case}") as (panel,):
        panel.hist(settled, bins=30)
        panel.set(xlabel="seconds from the last fault to the last move", ylabel="seeds")
    if breaches:
        raise SystemExit("The campaign found breaches.")
