"""The thesis' workload: rounds of events at static sites, until one cannot be served."""

from dataclasses import dataclass

import numpy as np

from fleetsense import Field

SIZE = np.array([450.0, 300.0])
SITES, ROBOTS, JOULES, JOULES_PER_METRE = 400, 50, 3960.0, 8.27
HOT_SPOTS, HOT_SHARE, HOT_WIDTH = 3, 0.8, 30.0


def field(scale: float = 1.0) -> Field:
    return Field.rectangle(*SIZE * scale)


def places(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.uniform((0, 0), SIZE, (count, 2))


def arrivals(start: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The distance driven before each stop of a route."""
    return np.linalg.norm(np.diff(np.vstack([start, stops]), axis=0), axis=1).cumsum()


@dataclass(frozen=True)
class Life:
    waits: list[float]
    """For each whole round, the mean distance driven before an event was reached."""
    alive: list[float]
    """After each whole round, the share of robots with a tenth of their battery or more."""

    @property
    def rounds(self) -> int:
        return len(self.waits)


def live(dispatcher, seed: int, hot: bool = False, scale: float = 1.0) -> Life:
    rng = np.random.default_rng(seed)
    sites, robots = places(rng, SITES), places(rng, ROBOTS) * scale
    odds = np.full(SITES, 1 / SITES)
    if hot:
        squared = np.square(sites[:, None] - places(rng, HOT_SPOTS)).sum(axis=2)
        heat = np.exp(-squared / (2 * HOT_WIDTH**2)).sum(axis=1)
        odds = (1 - HOT_SHARE) * odds + HOT_SHARE * heat / heat.sum()
    energy, life = np.full(ROBOTS, JOULES * scale), Life([], [])
    while True:
        events = sites[rng.choice(SITES, rng.integers(10, 16), replace=False, p=odds)] * scale
        plan = dispatcher.plan(robots, energy, events)
        if plan.unserved:
            return life
        waited = 0.0
        for robot, route in enumerate(plan.routes):
            if route:
                driven = arrivals(robots[robot], events[route])
                waited += driven.sum()
                energy[robot] -= JOULES_PER_METRE * driven[-1]
                robots[robot] = events[route[-1]]
        assert energy.min() >= -1e-9, "a plan exceeded a battery"
        life.waits.append(waited / len(events) / scale)
        life.alive.append(float(np.mean(energy >= 0.1 * JOULES * scale)))
