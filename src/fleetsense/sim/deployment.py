"""Deployment alone, as the papers study it: points that move at once, and a real radio."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY, Array, as_points, to_xy
from fleetsense.core.loader import by_name
from fleetsense.core.protocol import Message, Protocol, Stage, random_stream
from fleetsense.core.radio import RadioSettings
from fleetsense.core.state import Activity, RobotState
from fleetsense.deploy.algorithms import make_deployer
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.messages import Post
from fleetsense.deploy.scout.planner import Planner
from fleetsense.deploy.scout.work import finish
from fleetsense.deploy.sensing import Ellipse, Importance
from fleetsense.deploy.settings import NO_DEPLOYMENT, ROVING, DeploySettings
from fleetsense.field import Field
from fleetsense.sim.network import Host, Network

_QUIET_ROUNDS = 2
"""Several rounds, since one quiet round may only mean that a beacon was lost."""


@dataclass(frozen=True)
class Deployment:
    """The result of `run_deployment`."""

    stops: list[Array]
    """For each sensor its start, then every place where it halted."""
    headings: Array
    messages: int
    converged: bool
    rounds: int = 0

    @property
    def posts(self) -> Array:
        return np.reshape([stops[-1] for stops in self.stops], (-1, 2))


class _Mover(Protocol):
    """Stands in for a robot: it jumps to each post at once."""

    listens = (Post,)
    sends = (RobotState,)

    def __init__(self, start: XY, heading: float) -> None:
        self.stops = [start]
        self._heading = heading

    def receive(self, message: Message, now: float) -> list[Message]:
        assert isinstance(message, Post)
        if message.position != self.stops[-1]:
            self.stops.append(message.position)
        return [self._state(message.number, Stage.DONE)]

    def wake(self, now: float) -> list[Message]:
        super().wake(now)
        return [self._state(0, Stage.IDLE)]

    def _state(self, number: int, stage: Stage) -> RobotState:
        return RobotState(self.stops[-1], self._heading, 0.0, Activity.IDLE, number, stage)


def run_deployment(
    name: str | Callable[..., Any],
    field: Field,
    start_xy: ArrayLike,
    radio_range: float = np.inf,
    loss: float = 0.0,
    seed: int = 0,
    *,
    sensor: Ellipse | None = None,
    headings: ArrayLike = 0.0,
    importance: Importance | None = None,
    radius: float | None = None,
    most_rounds: int = 1000,
    **settings: Any,
) -> Deployment:
    """Runs the protocol until every sensor rests. Further keywords are `DeploySettings`."""
    name, loader = by_name(name)
    chosen, radio = DeploySettings(algorithm=name, **settings), RadioSettings(radio_range, loss)
    if name in ROVING:
        raise InputError(f"{name} never comes to rest; run it in a scenario, with 'fleetsense sim'")
    starts = _starts(start_xy, field)
    facing = np.asarray(headings if headings is not None else 0.0, dtype=float)
    if facing.shape not in ((), (len(starts),)) or not np.isfinite(facing).all():
        raise InputError(f"headings must hold a finite angle for each of {len(starts)} sensors")
    facing = np.broadcast_to(facing, len(starts)).copy()
    if name == NO_DEPLOYMENT:
        return Deployment(list(starts[:, None]), facing, 0, True)

    brief = _brief(chosen, field, len(starts), radio_range, sensor, importance, radius)
    movers = list(map(_Mover, map(to_xy, starts), facing.tolist()))
    nodes = [make_deployer(name, brief, seed, loader) for name in brief.ranks]
    hosts = [
        Host(name, mover.stops[0], [mover, node])
        for name, mover, node in zip(brief.ranks, movers, nodes, strict=True)
    ]
    network = Network(hosts, radio, random_stream(seed, "radio"))
    quiet = rounds = 0
    while quiet < _QUIET_ROUNDS and rounds < most_rounds:
        rounds += 1
        network.run_before(rounds * chosen.period)
        for host, mover in zip(hosts, movers, strict=True):
            network.move(host, mover.stops[-1])
        quiet = quiet + 1 if all(node.settled for node in nodes) else 0
    stops, facing = [np.array(m.stops) for m in movers], np.array([n.heading for n in nodes])
    return Deployment(stops, facing, network.transmissions, quiet == _QUIET_ROUNDS, rounds)


def plan_posts(
    field: Field,
    start_xy: ArrayLike,
    seed: int = 0,
    *,
    sensor: Ellipse | None = None,
    importance: Importance | None = None,
    radius: float | None = None,
) -> tuple[Array, Array]:
    """The post and the heading that `scout` gives each sensor, when all are known."""
    starts = _starts(start_xy, field)
    brief = _brief(DeploySettings(), field, len(starts), np.inf, sensor, importance, radius)
    return finish(Planner(brief, seed).plan(starts, np.empty((0, 2)), repair=False))


def _starts(start_xy: ArrayLike, field: Field) -> Array:
    starts = as_points(start_xy, "start_xy")
    for index in np.flatnonzero(~field.is_free(starts))[:1]:
        raise InputError(f"start_xy[{index}] = {starts[index].tolist()} is not in free space")
    return starts


def _brief(
    settings: DeploySettings,
    field: Field,
    count: int,
    radio_range: float,
    sensor: Ellipse | None,
    importance: Importance | None,
    radius: float | None,
) -> DeployContext:
    roadmap = field.roadmap(radius)
    if roadmap.space.shape.is_empty:
        raise InputError(f"a robot of radius {roadmap.space.radius:g} m fits nowhere in the field")
    ranks = {f"sensor{index}": index for index in range(count)}
    sensor = sensor or settings.sensor(field.area, count)
    return DeployContext(settings, roadmap, radio_range, ranks, sensor, importance, None, False)
