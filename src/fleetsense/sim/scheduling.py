"""Sleep scheduling alone, with POP over a real radio."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import Array, as_points, to_xy
from fleetsense.core.loader import by_name
from fleetsense.core.protocol import random_stream
from fleetsense.core.radio import RadioSettings
from fleetsense.field import Field
from fleetsense.field.detection import Detector
from fleetsense.schedule.algorithms import DISTRIBUTED, Ground, ScheduleSettings, central_scheduler
from fleetsense.schedule.pop import Pop
from fleetsense.sim.network import Host, Network

_LONG_CYCLE = 1e6
"""So long that the radio's delay shifts nothing."""
_MOST_SECONDS = 10_000


def plan_schedule(
    name: str | Callable[..., Any],
    field: Field,
    xy: ArrayLike,
    sensing_range: float = 1.0,
    duty: ArrayLike = 0.2,
    seed: int = 0,
    *,
    certainty: float = 1.0,
    fading: float = 0.0,
    loss: float = 0.0,
) -> Array:
    """The share of a cycle at which each sensor wakes, to stay awake for its share `duty`."""
    name, loader = by_name(name)
    ScheduleSettings(name)
    sensors, shares = as_points(xy, "xy"), np.asarray(duty, dtype=float)
    if shares.shape not in ((), (len(sensors),)) or not ((shares >= 0) & (shares <= 1)).all():
        raise InputError(f"duty must hold a share from 0 to 1 for each of {len(sensors)} sensors")
    if not (0 < sensing_range < np.inf and 0 < certainty <= 1 and 0 <= fading < np.inf):
        raise InputError("sensing_range must be above 0, certainty within 0 to 1, fading 0 or more")
    shares = np.broadcast_to(shares, len(sensors)).copy()
    if not len(sensors):
        return shares
    if name in DISTRIBUTED:
        return run_pop(sensors, sensing_range, shares, seed, loss, DISTRIBUTED[name])[0]
    ground = Ground(field.roadmap(0).space, sensors, Detector(sensing_range, certainty, fading))
    return central_scheduler(name, loader)(ground, shares, random_stream(seed, "schedule"))


def run_pop(
    sensors: Array, sensing_range: float, duty: Array, seed: int, loss: float, true_coverage: bool
) -> tuple[Array, Network]:
    """The radio reaches twice the sensing range."""
    hosts, nodes = [], []
    for index, (place, share) in enumerate(zip(map(to_xy, sensors), duty.tolist(), strict=True)):
        name, rng = f"{index:07}", random_stream(seed, "schedule", str(index))
        nodes.append(Pop(name, place, sensing_range, _LONG_CYCLE, rng, true_coverage))
        nodes[-1].duty = share
        hosts.append(Host(name, place, [nodes[-1]]))
    network = Network(
        hosts, RadioSettings(max(2 * sensing_range, 0.01), loss), random_stream(seed, "radio")
    )
    while not all(node.resting for node in nodes) and network.now < _MOST_SECONDS:
        network.run_before(network.now + 1)
    return np.array([node.start for node in nodes]), network
