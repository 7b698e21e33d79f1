"""Which robots share a round, where they do not all fit everywhere."""

import math
from dataclasses import dataclass

from fleetsense.core.geometry import XY
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.patrol.checkpoints import Checkpoints
from fleetsense.field import Roadmap

_ARRIVES_WITHIN = 0.08


@dataclass(frozen=True)
class Share:
    """The robots of one floor that can visit the same points. They drive one round."""

    starts: dict[str, XY]
    roadmap: Roadmap
    """That of the widest of them."""
    points: tuple[bool, ...]
    """Which of the checkpoints they have room at."""


def share_of(name: str, context: DeployContext, checkpoints: Checkpoints) -> Share:
    starts, whole = context.starts, context.roadmap
    ways = zip(starts, whole.distances([starts[name]], list(starts.values()))[0], strict=True)
    floor = {n: context.roadmap_of(n) for n, way in ways if way < math.inf or n == name}
    if set(floor.values()) == {whole}:
        return Share({robot: starts[robot] for robot in floor}, whole, (True,) * len(checkpoints))

    def points(robot: str) -> tuple[bool, ...]:
        gaps = floor[robot].enter(checkpoints.stops)[1]
        metres = floor[robot].distances([starts[robot]], checkpoints.stops)[0]
        is_near = gaps <= max(0.0, checkpoints.reach - _ARRIVES_WITHIN)
        return tuple((is_near & (metres < math.inf)).tolist())

    own = points(name)
    crew = {robot: starts[robot] for robot in floor if points(robot) == own}
    widest = max((floor[robot] for robot in crew), key=lambda roadmap: roadmap.space.radius)
    return Share(crew, widest, own)
