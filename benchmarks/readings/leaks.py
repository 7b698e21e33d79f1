"""Alerts for random leaks, read along the tracks of four surveying Burgers."""

import math

import numpy as np
from harness import Bench
from places import scenario_in

from fleetsense.core.geometry import to_xy
from fleetsense.core.protocol import random_stream
from fleetsense.measurements.messages import Reading, Readings
from fleetsense.measurements.quantity_state import QuantityState
from fleetsense.measurements.settings import AlertRule, Quantity, Simulated, Source
from fleetsense.sim.mission import Simulation
from fleetsense.sim.quantity import TrueQuantity

SEEDS, TRIALS = 3, 8
LIMIT, NOISE, START, DURATION, APART = 2.5, 0.1, 60.0, 420, 6.0
CASES = {"No leak": (0, 0), "One leak": (1, 0), "One leak, lag 15 s": (1, 15), "Two leaks": (2, 0)}


def survey(seed: int):
    """The scenario, and the robots' places as seconds by robots by 2."""
    scenario = scenario_in(
        "house",
        robots={"count": 4},
        deploy={"algorithm": "survey"},
        measurements={"gas": {"simulate": {"noise": 0}, "stuck_after": 0}},
        duration=DURATION + 3,
        seed=seed,
    )
    places = np.zeros((DURATION, len(scenario.starts), 2))

    def observe(message) -> None:
        for reading in message.readings if isinstance(message, Readings) else ():
            if reading.time < DURATION:
                places[round(reading.time) :, scenario.ranks[reading.robot]] = reading.position

    Simulation(scenario, observe).run()
    return scenario, places


def trial(scenario, places, count: int, lag: float, rng) -> dict:
    """Each alert belongs to the nearest leak. Both are measured round the walls."""
    while True:
        leaks = scenario.roadmap.space.random_places(count, rng)
        if count < 2 or scenario.roadmap.distances(leaks[:1], leaks[1:])[0, 0] >= APART:
            break
    sources = tuple(Source(to_xy(leak), rng.uniform(4, 8), START) for leak in leaks)
    truth = TrueQuantity(scenario.field, Simulated(sources, background=0 if count else 2.2))
    quantity = Quantity("gas", "gas", (), lag=lag, alert=AlertRule(above=LIMIT))
    state, raised = QuantityState(quantity, scenario.field, scenario.roadmap), []
    felt, first_excess = truth.at(places[0], 0), np.full(count, math.nan)
    for second, xy in enumerate(places):
        true = truth.at(xy, second)
        felt = true + (felt - true) * math.exp(-1 / lag) if lag else true
        values = felt + rng.normal(0, NOISE, len(xy))
        values[rng.random(len(xy)) < 0.005] = 100
        if np.isnan(first_excess).any() and true.max() > LIMIT:
            for nearest in scenario.roadmap.distances(xy[true > LIMIT], leaks).argmin(axis=1):
                first_excess[nearest] = np.fmin(first_excess[nearest], second)
        readings = [
            Reading(second, name, "gas", to_xy(place), float(value))
            for name, place, value in zip(scenario.starts, xy, values, strict=True)
        ]
        state.add(readings, second)
        state.review(second, lambda alert, at=second: raised.append((at, alert)) or "id")
    found: dict[int, tuple[float, float]] = {}
    for second, alert in raised if count else ():
        ways = scenario.roadmap.distances([alert.position], leaks)[0]
        found.setdefault(ways.argmin(), (ways.min(), second - first_excess[ways.argmin()]))
    return {
        "leaks": count,
        "met": np.isfinite(first_excess).sum(),
        "found": list(found.values()),
        "extra": len(raised) - len(found),
    }


def trials(seed: int) -> dict[str, list[dict]]:
    scenario, places = survey(seed)
    rng = random_stream(seed, "leaks")
    return {
        name: [trial(scenario, places, *case, rng) for _ in range(TRIALS)]
        for name, case in CASES.items()
    }


def row(name: str, results: list[dict]) -> list[object]:
    found = np.array([pair for result in results for pair in result["found"]]).reshape(-1, 2)
    spreads = [
        "{:.{n}f}; {:.{n}f}".format(*np.nanpercentile(column, [50, 90]), n=n) if len(column) else ""
        for column, n in zip(found.T, (1, 0), strict=True)
    ]
    leaks, met, extra = (sum(each[key] for each in results) for key in ("leaks", "met", "extra"))
    return [name, f"{met} of {leaks}", len(found), extra, *spreads]


def alerts(bench: Bench) -> None:
    runs = bench.map(trials, [(seed,) for seed in bench.seeds(SEEDS)])
    bench.table(
        "Alerts (median; 90th percentile)",
        ["Case", "Leaks met", "Raised", "Other alerts", "Event from leak (m)", "Delay (s)"],
        [row(name, [result for run in runs for result in run[name]]) for name in CASES],
    )
