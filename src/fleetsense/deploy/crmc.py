"""CRMC (Li 2016, algorithm 1): step toward the cell's centroid, and turn toward its main axis."""

from collections.abc import Callable

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.core.protocol import Message, Stage
from fleetsense.core.state import Activity
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.directional_cell import DirectionalCell
from fleetsense.deploy.messages import DeployBeacon, RangeBeacon
from fleetsense.deploy.ranging import Locator
from fleetsense.deploy.rounds import RoundDeployer
from fleetsense.deploy.sensing import wrap_axis

LEAST_TURN = 0.02
_ARMIJO_SHARES = (1.0, 0.5, 0.25, 0.125)
_NO_STEP = np.zeros(2)
_PROBES = 3
_MOST_PROBES = 12
_PROBE_SHARE = 0.1
"""Of the sensor's reach."""


class Crmc(RoundDeployer):
    """One robot's side of CRMC, for directional sensors."""

    tolerance_share = 0.005

    def __init__(self, name: str, brief: DeployContext, seed: int) -> None:
        super().__init__(name, brief, seed)
        self._faced: float | None = None
        self._known_rest: object = None
        self._locator = Locator(name) if brief.settings.ranges_only else None
        self._probes = 0
        if self._locator:
            self.listens, self.sends = (*self.listens, RangeBeacon), (*self.sends, RangeBeacon)

    def receive(self, message: Message, now: float) -> list[Message]:
        if self._locator and self._state and isinstance(message, RangeBeacon):
            located = self._locator.hear(message, self._state.position, self._stands_still)
            return super().receive(located, now) if located else []
        return super().receive(message, now)

    def _beacon(self) -> Message:
        beacon = self._plain_beacon()
        if self._locator and self._state:
            return self._locator.beacon(beacon, self._state.position, self._stands_still)
        return beacon

    def _plain_beacon(self) -> DeployBeacon:
        return DeployBeacon(self._name, self._site, self.heading)

    @property
    def _stands_still(self) -> bool:
        state = self._state
        if state is None or state.post_number != self._post_number:
            return False
        return state.activity is Activity.IDLE and state.post_stage is not Stage.UNDERWAY

    @property
    def _must_probe(self) -> bool:
        """Whether to locate the neighbours first, or it would drive through their cells."""
        if self._locator is None:
            return False
        return self._probes < (_MOST_PROBES if self._locator.has_located_nobody else _PROBES)

    def _decide(self, free: bool, now: float) -> list[Message]:
        if self._must_probe:
            return self._probe(now) if free else []
        beacons = list(self._beacons().values())
        layout = self._site, self.heading, [(beacon.post, beacon.heading) for beacon in beacons]
        if layout != self._known_rest:
            step = self._improve(self._cell(beacons))
            self.settled = step is _NO_STEP and self.heading == layout[1]
            if free and step is not _NO_STEP:
                return self._post(self._site + step, now)
            self._known_rest = layout if self.settled else None
        # As in the paper, a robot really turns only once it has come to rest.
        if (
            self.settled
            and free
            and self._faced != self.heading
            and not self._brief.sensor.is_round
        ):
            return self._post(np.array(self._site), now, turn=True)
        return []

    def _post(self, target: Array, now: float, turn: bool = False) -> list[Message]:
        self._faced = self.heading if turn else None
        return super()._post(target, now, turn)

    def _cell(self, beacons: list[DeployBeacon]) -> DirectionalCell:
        others = np.reshape([(*beacon.post, beacon.heading) for beacon in beacons], (-1, 3))
        others = others - (*self._site, 0.0)
        site = self._space.clamp(np.array(self._site))
        self._site = float(site[0]), float(site[1])
        return DirectionalCell(self._site, self.heading, others, self._space, self._brief)

    def _improve(self, cell: DirectionalCell) -> Array:
        """Lines 5 and 6, whose printed inequalities are the wrong way round."""
        step = self._step_toward(cell.centroid, cell) if cell.area else _NO_STEP
        if cell.area and not self._brief.sensor.is_round:
            axis = self._brief.sensor.heading_along(cell.places, cell.masses)
            turn = wrap_axis(axis - self.heading)
            share = _armijo(lambda part: cell.coverage(step, self.heading + part * turn))
            if abs(share * turn) > LEAST_TURN:
                self.heading = wrap_axis(self.heading + share * turn)
        return step

    def _step_toward(self, goal: Array, cell: DirectionalCell) -> Array:
        if self._is_negligible(goal, cell.area):
            return _NO_STEP
        step = goal * _armijo(lambda share: cell.coverage(share * goal, self.heading))
        if self._is_negligible(step, cell.area):
            return _NO_STEP
        allowed: Array = self._space.clamp(self._site + step) - self._site
        return allowed

    def _probe(self, now: float) -> list[Message]:
        """Moves a little: ranges give bearings only after moves in two directions."""
        self._probes += 1
        reach = _PROBE_SHARE / max(self._brief.sensor.a, self._brief.sensor.b)
        return self._post(self._space.clamp(self._site + self._rng.normal(size=2) * reach), now)


def _armijo(coverage: Callable[[float], float]) -> float:
    """The longest share of a step that does not lower the coverage, or 0."""
    before = coverage(0.0)
    return next((share for share in _ARMIJO_SHARES if coverage(share) >= before), 0.0)
