"""What an update costs in time and memory."""

import time
import tracemalloc

import numpy as np
from harness import Bench

from fleetsense import LiveMap, estimate_map
from mapping.workload import ROBOTS, gas_of, gaussian_process, house, touring

_BATCH = 10_000


def _seconds(work, *arguments) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def _batch(gas, number: int):
    return touring(gas, 0, _BATCH // ROBOTS, start=number * _BATCH // ROBOTS)


def _update(live: LiveMap, batch) -> None:
    live.add(*batch)
    live.estimate().raster()


def _against_the_process() -> list[float]:
    field, gas = house()[0], gas_of(0)
    live = LiveMap(field)
    updates = [_seconds(_update, live, _batch(gas, number)) for number in range(20)]
    *_, xy, values = _batch(gas, 0)
    whole = _seconds(lambda: estimate_map(field, xy, values).raster())
    raster, process = live.estimate().raster(), gaussian_process(xy, values)
    places = raster.centres()[~np.isnan(raster.mean)]
    theirs = _seconds(lambda: process.fit(xy, values).predict(places, return_std=True))
    return [float(np.median(updates)), whole, theirs]


def update(bench: Bench) -> None:
    (seconds,) = bench.map(_against_the_process, [()], alone=True)
    names = "LiveMap's update", "estimate_map, with its fit", "Gaussian process, kernel given"
    bench.table(
        "From 10,000 readings to the mean and the deviation over the house",
        ["Method", "CPU (s)", "Times faster"],
        ([n, f"{s:.3f}", f"{seconds[-1] / s:.0f}"] for n, s in zip(names, seconds, strict=True)),
    )


def _a_million(traced: bool) -> list[float]:
    """For each batch its seconds, or the megabytes held after it. Tracing slows it down."""
    gas, figures = gas_of(0), []
    live = LiveMap(house()[0], half_life=600)
    if traced:
        tracemalloc.start()
    for number in range(1_000_000 // _BATCH):
        seconds = _seconds(_update, live, _batch(gas, number))
        figures.append(tracemalloc.get_traced_memory()[0] / 1e6 if traced else seconds)
    return figures


def million(bench: Bench) -> None:
    seconds, memory = bench.map(_a_million, [(False,), (True,)], alone=True)
    bench.table(
        "A million readings, in updates of 10,000, with a half-life of 10 minutes",
        ["Readings so far", "Median of the last ten updates (ms)", "Memory (MB)"],
        (
            [
                f"{n * _BATCH:,}",
                f"{1e3 * np.median(seconds[n - 10 : n]):.0f}",
                f"{memory[n - 1]:.1f}",
            ]
            for n in (10, 50, 100)
        ),
    )
