"""Lloyd's method, and Lloyd-alpha (Song 2014, 3.3), with cells bounded at half the radio range."""

from fleetsense.core.geometry import Array, norms
from fleetsense.core.protocol import Message
from fleetsense.deploy.cell import Cell, voronoi_cell
from fleetsense.deploy.deployer import DeployContext
from fleetsense.deploy.rounds import RoundDeployer


class Lloyd(RoundDeployer):
    """One robot's side of Lloyd's method: it steps to the centroid of its cell."""

    def __init__(self, name: str, brief: DeployContext, seed: int, shortened: bool = False) -> None:
        super().__init__(name, brief, seed)
        self._share = brief.settings.alpha if shortened else 1.0
        self._known_cell: tuple[object, Cell] | None = None

    def _decide(self, free: bool, now: float) -> list[Message]:
        cell = self._look()
        if self.settled or not free:
            return []
        return self._step(self._share * cell.lloyd_step, cell, now)

    def _look(self) -> Cell:
        others = {name: beacon.post for name, beacon in self._beacons().items()}
        layout, brief = (self._site, others), self._brief
        if self._known_cell is None or self._known_cell[0] != layout:
            cell = voronoi_cell(
                self._site, others, self._space, brief.radio_range, brief.importance
            )
            self._known_cell = layout, cell
        cell = self._known_cell[1]
        self.settled = self._is_negligible(cell.lloyd_step, cell.area)
        return cell

    def _step(self, step: Array, cell: Cell, now: float) -> list[Message]:
        target = self._space.clamp(self._site + step)
        if norms(target - self._site) < norms(step) / 2:
            # A wall blocks the shortened step, so the full one is taken: the centroid may lie
            # beyond.
            target = self._space.clamp(self._site + cell.lloyd_step)
        return self._post(target, now)
