"""Steers a differential drive along a polyline."""

import math
from itertools import pairwise

from fleetsense.core.geometry import Array, Pose, wrap_angle
from fleetsense.robot.messages import STOP, Velocity
from fleetsense.robot.model import Model

_LOOKAHEAD = 0.15
"""Short, because cutting a corner eats the margin to the wall."""
_TURN_GAIN = 2.5
"""Stable with the 0.3 s that can pass between a pose and the command that answers it."""
_TURN_ON_THE_SPOT = 0.7
_SECONDS_TO_ARRIVE = 0.6
_FACING = 0.03


def remainder(path: Array, pose: Pose) -> Array:
    """The path from the place on it that the robot has come to."""
    options, passed = [], 0.0
    for index, ((x, y), (next_x, next_y)) in enumerate(pairwise(path.tolist())):
        dx, dy = next_x - x, next_y - y
        share = ((pose.x - x) * dx + (pose.y - y) * dy) / max(dx * dx + dy * dy, 1e-18)
        share = min(1.0, max(0.0, share))
        nearest = x + share * dx, y + share * dy
        options.append((math.dist(nearest, pose.xy), index, nearest))
        # Only the next stretch counts, so that a path which doubles back is not cut short.
        passed += math.hypot(dx, dy)
        if passed > 3 * _LOOKAHEAD:
            break
    _, index, nearest = min(options)
    rest = path[index:].copy()
    rest[0] = nearest
    return rest


def follow(path: Array, pose: Pose, model: Model) -> Velocity:
    x, y = _carrot(path)
    error = wrap_angle(math.atan2(y - pose.y, x - pose.x) - pose.yaw)
    turn = max(-model.max_turn_rate, min(model.max_turn_rate, _TURN_GAIN * error))
    seconds = min(_SECONDS_TO_ARRIVE, _LOOKAHEAD / model.max_speed)
    speed = min(model.max_speed, math.dist((x, y), pose.xy) / seconds)
    return Velocity(speed * max(0.0, 1 - (error / _TURN_ON_THE_SPOT) ** 2), turn)


def face(heading: float, pose: Pose, model: Model) -> Velocity:
    """Turns on the spot, and is `STOP` once the robot faces that way."""
    error = wrap_angle(heading - pose.yaw)
    if abs(error) < _FACING:
        return STOP
    return Velocity(0.0, max(-model.max_turn_rate, min(model.max_turn_rate, _TURN_GAIN * error)))


def _carrot(path: Array) -> tuple[float, float]:
    left = _LOOKAHEAD
    (x, y), *rest = path.tolist()
    for next_x, next_y in rest:
        length = math.hypot(next_x - x, next_y - y)
        if length > left:
            return x + (next_x - x) * left / length, y + (next_y - y) * left / length
        x, y, left = next_x, next_y, left - length
    return x, y
