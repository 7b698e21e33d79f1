"""What a survey sends."""

from dataclasses import dataclass

import numpy as np

from fleetsense.core.geometry import XY, Array
from fleetsense.core.protocol import Packet

_STEPS_A_DOUBLING = 20
_UNIT = 0.1


@dataclass(frozen=True)
class Surveyor:
    """Where one robot is about to measure."""

    robot: str
    time: float
    route: tuple[XY, ...]


@dataclass(frozen=True)
class SurveyBeacon(Packet):
    """What the sender knows of the robots' routes and of the floor, a byte for each cell."""

    robots: tuple[Surveyor, ...]
    measured: bytes
    """The seconds of readings."""
    weights: bytes = b""
    """How much less certain the base's map is than the readings' places alone would make it."""
    weighed_at: float = 0.0


def pack(values: Array) -> bytes:
    """On a logarithmic scale. Rounded down, so that passing a value round never raises it."""
    steps = _STEPS_A_DOUBLING * np.log2(1 + values / _UNIT)
    return bytes((steps + 1e-6).clip(0, 255).astype(np.uint8))


def unpack(packed: bytes) -> Array:
    values: Array = _UNIT * (2 ** (np.frombuffer(packed, np.uint8) / _STEPS_A_DOUBLING) - 1)
    return values
