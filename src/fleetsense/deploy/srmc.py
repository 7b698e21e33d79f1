"""SRMC (Li 2016, section 6): agree on one orientation by gossip, then move as CRMC does."""

import math
from dataclasses import replace

import numpy as np

from fleetsense.core.geometry import XY, Array, to_xy
from fleetsense.core.protocol import Message
from fleetsense.deploy.crmc import LEAST_TURN, Crmc
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.directional_cell import DirectionalCell
from fleetsense.deploy.messages import DeployBeacon
from fleetsense.deploy.sensing import wrap_axis

_AGREEMENT = 0.05
"""Radians within which a sensor's neighbours must be for it to set off."""


class Srmc(Crmc):
    """One robot's side of SRMC."""

    def __init__(self, name: str, brief: DeployContext, seed: int, minimax: bool = False) -> None:
        super().__init__(name, brief, seed)
        self._minimax = minimax
        self._axis: XY | None = None
        self._has_agreed = False

    def _plain_beacon(self) -> DeployBeacon:
        # Orientations repeat after half a turn, so it is the doubled angles that are averaged.
        self._axis = self._axis or (math.cos(2 * self.heading), math.sin(2 * self.heading))
        return replace(super()._plain_beacon(), axis=self._axis, degree=len(self._neighbours))

    def _decide(self, free: bool, now: float) -> list[Message]:
        beacons = [beacon for beacon, _ in self._neighbours.values()]
        spread = max((abs(wrap_axis(b.heading - self.heading)) for b in beacons), default=0.0)
        agrees = spread < _AGREEMENT or self._brief.sensor.is_round
        self._has_agreed |= agrees and free and not self._must_probe
        self._gossip(beacons)
        sent = super()._decide(free, now) if self._has_agreed or self._must_probe else []
        self.settled &= agrees
        return sent

    def _gossip(self, beacons: list[DeployBeacon]) -> None:
        """Algorithm 2. Its weights, without the 1, oscillate on pairs and on even rings."""
        if not beacons or self._axis is None:
            return
        weights = [1 / (1 + max(len(beacons), beacon.degree)) for beacon in beacons]
        differences = np.array([beacon.axis for beacon in beacons]) - self._axis
        self._axis = x, y = to_xy(self._axis + weights @ differences)
        heading = math.atan2(y, x) / 2
        if abs(wrap_axis(heading - self.heading)) > LEAST_TURN / 4:
            self.heading = heading

    def _improve(self, cell: DirectionalCell) -> Array:
        goal = np.zeros(2)
        if cell.area:
            goal = cell.minimax_point if self._minimax else cell.centroid
        return self._step_toward(goal, cell)
