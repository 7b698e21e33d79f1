"""Whether readings reach the base, and what a long mission costs it."""

import gc
import math
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
from harness import Bench
from places import scenario_in

from fleetsense.core.geometry import to_xy
from fleetsense.core.protocol import random_stream
from fleetsense.fleet import measuring
from fleetsense.measurements.messages import Reading, ReadingBatch, Readings
from fleetsense.record.readings_store import ReadingsStore
from fleetsense.sim.mission import Simulation
from fleetsense.sim.storm import Noise, Partition, Storm

SEEDS = 2
CUT_AT, HEALED_AT = 30, 330
RANGE = 8
"""At 6 m two of the posts have no way to the base at all, so their partition never ends."""


def cut_off(algorithm: str, seed: int) -> tuple[int, int, int, float]:
    """Readings due before the partition's end; those lost; those doubled; seconds to catch up."""
    scenario = scenario_in(
        "house",
        robots={"count": 4},
        radio={"range": RANGE, "loss": 0.2},
        dispatch={"algorithm": algorithm},
        measurements={"gas": {"simulate": {}}},
        faults=[{"at": HEALED_AT + 1, "kill": "mapper"}],
        duration=HEALED_AT + 120,
        seed=seed,
    )
    arrivals: Counter[tuple[str, float]] = Counter()

    def observe(message) -> None:
        readings = message.readings if isinstance(message, Readings) else ()
        arrivals.update((each.robot, each.time) for each in readings if each.time < HEALED_AT)

    simulation = Simulation(scenario, observe)
    simulation.network.storm = Storm(
        [Partition(CUT_AT, HEALED_AT, frozenset(scenario.starts))],
        Noise(0, math.inf, lost=0, doubled=0.1, late=0.1, most_delay=2),
        random_stream(seed, "storm"),
    )
    due = HEALED_AT * len(scenario.starts)
    while not simulation.finished and len(arrivals) < due:
        simulation.step()
    doubled = arrivals.total() - len(arrivals)
    return due, due - len(arrivals), doubled, simulation.world.time - HEALED_AT


def partition(bench: Bench) -> None:
    results = bench.grid(cut_off, [("endurance",), ("gridsd",)], SEEDS)
    rows = []
    for (algorithm,), runs in results.items():
        *counts, seconds = zip(*runs, strict=True)
        rows.append([algorithm, *map(sum, counts), f"{max(seconds):.0f}"])
    header = ["Dispatch", "Readings", "Lost", "Stored twice", "Caught up within (s)"]
    bench.table("A partition of five minutes", header, rows)


def fill() -> list[list[object]]:
    """Ten robots' readings at 20 Hz, in rounds of five seconds that each end with a map."""
    scenario = scenario_in(
        "house", robots={"count": 1}, measurements={"gas": {"alert": {"above": 2.5}}}
    )
    rng, rows, costs = np.random.default_rng(0), [], []
    places = list(map(to_xy, scenario.roadmap.space.random_places(5000, rng)))
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(ReadingsStore(Path(folder, "store"))) as store,
    ):
        mapper = measuring.mapper(scenario, store=store)
        for turn in range(1, 1001):
            numbers = tuple(range(100 * turn, 100 * turn + 100))
            for robot in map(str, range(10)):
                x, y = place = places[rng.integers(len(places))]
                values = (math.sin(x / 2) * math.cos(y / 3) + rng.normal(0, 0.1, 100)).tolist()
                readings = tuple(
                    Reading(number / 20 - 5, robot, "gas", place, value)
                    for number, value in zip(numbers, values, strict=True)
                )
                mapper.receive(ReadingBatch(robot, robot, 0, 1, numbers, readings), 5.0 * turn)
            start = time.process_time()
            mapper.wake(5.0 * turn)
            costs.append(time.process_time() - start)
            if turn in (100, 500, 1000):
                gc.collect()
                memory = psutil.Process().memory_info().rss / 1e6
                disk = sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e6
                cost = 1000 * np.median(costs[-50:])
                rows.append([f"{len(store):,}", *(f"{n:.0f}" for n in (cost, memory, disk))])
    return rows


def million(bench: Bench) -> None:
    [rows] = bench.map(fill, [()], alone=True)
    header = ["Readings", "To store and map 1,000 more (ms)", "Memory (MB)", "Store (MB)"]
    bench.table("The mapper with a million readings", header, rows)
