"""The error of a gas map that four Burgers make, through the simulator's whole pipeline."""

import warnings

import numpy as np
from harness import Bench, curve, shown

from fleetsense.core.protocol import random_stream
from fleetsense.field.space import Space
from fleetsense.measurements.messages import Readings
from fleetsense.sim.mission import Simulation
from fleetsense.sim.quantity import TrueQuantity
from rounds.floors import HOUSE, scenario_on

SOURCES, REACH, NOISE, LAG = 3, 3.0, 0.1, 15.0
MINUTES = (2, 5, 10)
DRIVERS = {
    "survey": {"deploy": {"algorithm": "survey"}},
    # The best of 1, 1.5 and 2 m after ten minutes, on seeds from 1,000.
    "fixed tour": {"deploy": {"algorithm": "patrol"}, "patrol": {"spacing": 1.0}},
}
_FITTED_ON = 600
"""The Gaussian process predicts from all readings, but its slow fit sees only this many."""


def gas_in(floor: str, seed: int):
    """The scenario's `simulate`, places all over the floor, and the gas there."""
    plain, rng = scenario_on(floor), random_stream(seed, "gas")
    sources = [
        {"x": x, "y": y, "peak": float(rng.uniform(0.5, 1))}
        for x, y in plain.roadmap.space.random_places(SOURCES, rng).tolist()
    ]
    simulate = {"sources": sources, "reach": REACH, "rate": 1}
    gas = scenario_on(floor, measurements={"gas": {"simulate": simulate}}).measurements["gas"]
    # All floor that the gas can reach, also where no robot fits. A scan has sealed pockets.
    starts = np.array([pose.xy for pose in plain.starts.values()])
    places = Space(plain.field.free, 0.0).reachable_from(starts).lattice(0.2)
    truth = TrueQuantity(plain.field, gas.simulate).at(places, 0.0)
    return simulate | {"noise": NOISE * float(truth.std())}, places, truth


def gaussian_process(readings, places, seed: int) -> np.ndarray:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    xy, values = np.array([r.position for r in readings]), np.array([r.value for r in readings])
    some = random_stream(seed, "fit").permutation(len(xy))[:_FITTED_ON]
    kernel = ConstantKernel() * Matern(2.0, nu=1.5) + WhiteKernel(0.01)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fitted = GaussianProcessRegressor(kernel, normalize_y=True).fit(xy[some], values[some])
    whole = GaussianProcessRegressor(fitted.kernel_, optimizer=None, normalize_y=True)
    return whole.fit(xy, values).predict(places)


def mission(driver: str, lag: float, seed: int, baseline: bool = True, **keys) -> dict:
    """Errors by (estimator, minutes), in standard deviations of the gas."""
    simulate, places, truth = gas_in(HOUSE, seed)
    gas = {"lag": lag, "simulate": simulate}
    scenario = scenario_on(HOUSE, measurements={"gas": gas}, seed=seed, **DRIVERS[driver] | keys)
    readings, errors = [], {}
    simulation = Simulation(
        scenario,
        lambda message: isinstance(message, Readings) and readings.extend(message.readings),
    )
    for minutes in MINUTES:
        while simulation.world.time < 60 * minutes:
            simulation.step()
        maps = {"ours": simulation.mapper.maps["gas"].estimate().at(places)[0]}
        if baseline and minutes >= (10 if lag else 5):
            maps["process"] = gaussian_process(readings, places, seed)
        for name, mean in maps.items():
            errors[name, minutes] = float(np.sqrt(np.mean((mean - truth) ** 2)) / truth.std())
    return errors | {"contacts": sum(robot.contacts for robot in simulation.world.truth().robots)}


def gas(bench: Bench) -> None:
    runs = bench.grid(mission, [(driver, lag) for driver in DRIVERS for lag in (0.0, LAG)], seeds=6)
    rows = [
        [
            driver,
            label,
            *(
                shown([run[estimator, minutes] for run in runs[driver, lag]], 3)
                for lag, minutes in ((0.0, 5), (0.0, 10), (LAG, 10))
            ),
            sum(run["contacts"] for lag in (0.0, LAG) for run in runs[driver, lag]),
        ]
        for driver in DRIVERS
        for estimator, label in (("ours", "the mapper"), ("process", "Gaussian process"))
    ]
    header = ["Driving", "Map", "5 minutes", "10 minutes", "10, with a lag of 15 s", "Contacts"]
    bench.table(f"Error in standard deviations of the gas, in the {HOUSE}", header, rows)
    with bench.figure("gas") as (panel,):
        for (driver, lag), results in runs.items():
            errors = [[run["ours", minutes] for run in results] for minutes in MINUTES]
            curve(panel, MINUTES, errors, driver + (", lag" if lag else ""))
        panel.set(xlabel="minutes", ylabel="error (standard deviations)", yscale="log")
