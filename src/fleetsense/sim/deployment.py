"""Deployment alone, as the papers study it: points that move at once, and a real radio."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY, Array, as_points, to_xy
from fleetsense.core.protocol import Message, Protocol, Stage, random_stream
from fleetsense.core.radio import RadioSettings
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy.algorithms import NO_DEPLOYMENT, DeploySettings
from fleetsense.deploy.messages import Post
from fleetsense.field import Field
from fleetsense.sim.network import Host, Network

_QUIET_ROUNDS = 2
"""One round's calm can be a neighbour's step that was not heard."""


@dataclass(frozen=True)
class Deployment:
    stops: list[Array]
    """For each sensor its start, then every place where it halted."""
    headings: Array
    messages: int
    converged: bool


class _Mover(Protocol):
    listens = (Post,)
    sends = (RobotState,)

    def __init__(self, start: XY) -> None:
        self.stops = [start]

    def receive(self, message: Message, now: float) -> list[Message]:
        assert isinstance(message, Post)
        if message.position != self.stops[-1]:
            self.stops.append(message.position)
        return [RobotState(message.position, 0.0, 0.0, Activity.IDLE, message.number, Stage.DONE)]

    def wake(self, now: float) -> list[Message]:
        super().wake(now)
        return [RobotState(self.stops[0], 0.0, 0.0, Activity.IDLE, 0, Stage.IDLE)]


def run_deployment(
    name: str,
    field: Field,
    start_xy: ArrayLike,
    radio_range: float = np.inf,
    loss: float = 0.0,
    seed: int = 0,
    *,
    radius: float | None = None,
    most_rounds: int = 1000,
    **settings: Any,
) -> Deployment:
    """Runs the protocol until every sensor rests. Further keywords are `DeploySettings`."""
    chosen, radio = DeploySettings(algorithm=name, **settings), RadioSettings(radio_range, loss)
    starts = as_points(start_xy, "start_xy")
    if name == NO_DEPLOYMENT:
        return Deployment(list(starts[:, None]), np.zeros(len(starts)), 0, True)
    for index in np.flatnonzero(~field.is_free(starts))[:1]:
        raise InputError(f"start_xy[{index}] = {starts[index].tolist()} is not in free space")

    space = field.roadmap(radius).space
    names = [f"sensor{index}" for index in range(len(starts))]
    movers = [_Mover(to_xy(start)) for start in starts]
    nodes = [
        chosen.protocol(n, space, radio_range, random_stream(seed, "deploy", n)) for n in names
    ]
    hosts = [
        Host(n, mover.stops[0], [mover, node])
        for n, mover, node in zip(names, movers, nodes, strict=True)
    ]
    network = Network(hosts, radio, random_stream(seed, "radio"))
    quiet = 0
    for finished in range(1, most_rounds + 1):
        network.run_before(finished * chosen.period)
        for host, mover in zip(hosts, movers, strict=True):
            host.position = mover.stops[-1]
        quiet = quiet + 1 if all(node.settled for node in nodes) else 0
        if quiet == _QUIET_ROUNDS:
            break
    stops = [np.array(mover.stops) for mover in movers]
    return Deployment(stops, np.zeros(len(starts)), network.transmissions, quiet == _QUIET_ROUNDS)
