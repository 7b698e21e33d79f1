"""How near the maps come to a later drive, and to a known gas."""

import numpy as np
from harness import Bench, shown
from places import ROOT

from fleetsense import Field, LiveMap, estimate_map
from mapping.workload import NOISE, gas_of, gaussian_process, house, touring

SURVEY = ROOT.parent / "shared" / "surveys" / "ble_flat"
_CHANNELS = range(1, 7)
_CASES = {
    "1,000 readings at random places": None,
    "A tour of 10 minutes": {},
    "The same, with offsets of up to 0.3": {"offset": 0.3},
    "The same, with a lag of 15 s": {"lag": 15.0},
}


def _scores(mean, deviation, truth) -> tuple[float, float]:
    """The root mean square error, and the percentage inside the 95% band."""
    errors = mean - truth
    return np.sqrt(np.mean(errors**2)), 100 * np.mean(np.abs(errors) < 1.96 * deviation)


def _channel(number: int) -> tuple[float, ...]:
    def read(name: str):
        rows = np.genfromtxt(SURVEY / name, delimiter=",", skip_header=1)
        rows = rows[np.isfinite(rows[:, 2 + number])]
        return rows[:, 1:3], rows[:, 2 + number]

    (xy, values), (places, later) = read("survey.csv"), read("test.csv")
    estimate = estimate_map(Field.from_map(SURVEY / "map.yaml"), xy, values)
    mean, deviation = estimate.at(places)
    theirs = gaussian_process(xy, values).fit(xy, values).predict(places, return_std=True)
    return *_scores(mean, np.hypot(deviation, estimate.noise), later), *_scores(*theirs, later)


def radio(bench: Bench) -> None:
    if not SURVEY.is_dir():
        print(f"radio: skipped, as there is no survey in {SURVEY}; see docs/benchmarks.md")
        return
    scores = bench.map(_channel, [(number,) for number in _CHANNELS])
    rows = [*zip(_CHANNELS, scores, strict=True), ("Mean", np.mean(scores, axis=0))]
    bench.table(
        "Bluetooth in a flat: the survey's map against a later drive",
        ["Receiver", "Error (dB)", "In the 95% band (%)", "Gaussian process", "In its band"],
        ([name, *map(format, row, (".2f", ".1f") * 2)] for name, row in rows),
    )


def _gas_case(name: str, seed: int) -> tuple[float, ...]:
    (field, space, *_), truth, faults = house(), gas_of(seed), _CASES[name]
    if faults is None:
        rng = np.random.default_rng([seed, 2])
        xy = space.random_places(1000, rng)
        values = truth(xy) + rng.normal(0, NOISE, len(xy))
        estimate = estimate_map(field, xy, values)
    else:
        times, robots, xy, values = touring(truth, seed, 600, **faults)
        live = LiveMap(field, lag=faults.get("lag", 0.0))
        live.add(times, robots, xy, values)
        estimate = live.estimate()
    places = space.lattice(0.2)
    theirs = gaussian_process(xy, values).fit(xy, values).predict(places)
    return *_scores(*estimate.at(places), truth(places)), _scores(theirs, 0, truth(places))[0]


def gas(bench: Bench) -> None:
    runs = bench.grid(_gas_case, [(name,) for name in _CASES], seeds=6)
    bench.table(
        "A gas in the house: error in its standard deviations",
        ["Readings", "Error", "Truth in the 95% band (%)", "Gaussian process"],
        ([name, *map(shown, np.transpose(runs[name,]), (3, 1, 3))] for name in _CASES),
    )
