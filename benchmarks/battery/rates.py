"""A Burger drives and stands at random, and learns its rates from each kind of gauge."""

import numpy as np
from harness import Bench

from fleetsense.robot.energy.battery import BatteryMonitor
from fleetsense.robot.energy.consumption import ConsumptionEstimator
from fleetsense.robot.model import RobotSettings
from fleetsense.scenario.world import WorldSettings
from fleetsense.sim.rough.gauge import Gauge

SEEDS, SECONDS, SETTLED = 10, 6000, 3600
GAUGES = {
    "Whole percent": ({"battery_step": 0.01}, 0.0),
    "With 3% of sag and 20 zeros an hour": (
        {"battery_step": 0.01, "battery_sag": 0.03, "battery_glitches": 20},
        0.0,
    ),
    "With 8% of sag": ({"battery_step": 0.01, "battery_sag": 0.08}, 0.0),
    "With 3% of sag and 0.3% of noise": ({"battery_step": 0.01, "battery_sag": 0.03}, 0.003),
}


def discharge(gauge_name: str, excess: float, seed: int) -> np.ndarray:
    """The worst errors: of a metre's whole cost, unfiltered and ours, and of each of its parts."""
    keys, noise = GAUGES[gauge_name]
    rng, settings = np.random.default_rng(seed), RobotSettings()
    gauge, top = Gauge(WorldSettings(**keys), rng), settings.body.max_speed
    ours, unfiltered = BatteryMonitor(settings), ConsumptionEstimator(settings)
    truth = excess * np.array([settings.travel_cost] * 2 + [6.0, 8.27])
    energy, x, speed, errors = rng.uniform(0.9, 1) * settings.full_energy, 0.0, 0.0, []
    for now in range(SECONDS):
        x, energy = x + speed, energy - truth[2] - truth[3] * speed
        share = energy / settings.full_energy + rng.normal(0, noise / (1 - settings.cutoff))
        share = gauge.read(share, speed / top, now, settings.cutoff)
        ours.move((x, 0), now)
        ours.read(share, now, on_a_dock=False)
        unfiltered.move((x, 0))
        unfiltered.read(max(0.0, share) * settings.full_energy, now, on_a_dock=False)
        if rng.random() < (1 / 30 if speed else 1 / 60):
            speed = 0.0 if speed else top
        ours.drive(speed, now)
        learnt = ours.consumption
        errors.append(
            [unfiltered.travel_cost, learnt.travel_cost, learnt.idle_watts, learnt.joules_per_metre]
        )
    off = np.abs(np.array(errors) / truth - 1)
    # Wrong settings need time to be unlearnt. Right ones must never be left.
    since = [0] * 4 if excess == 1 else [600, 600, 600, SETTLED]
    return np.array([off[start:, column].max() for column, start in enumerate(since)])


def rates(bench: Bench) -> None:
    cases = [(name, excess) for name in GAUGES for excess in (1.0, 1.3)]
    rows = [
        (name, excess, *(f"{worst:.0%}" for worst in np.max(results, axis=0)))
        for (name, excess), results in bench.grid(discharge, cases, SEEDS).items()
    ]
    header = ["Gauge", "True over configured", "A metre, unfiltered", "A metre"]
    bench.table("The worst error of any seed", [*header, "Idle watts", "Driving alone"], rows)
