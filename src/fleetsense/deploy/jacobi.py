"""One robot's part in solving (H + epsilon I) p = -g with its neighbours (Song 2014, 4.2)."""

from collections.abc import Mapping

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.deploy.cell import Cell
from fleetsense.deploy.messages import JacobiStep

_DELTA_SHARE = 0.004
"""The paper's delta of 10 square metres, as a share of its cells of 2,500."""


class JacobiSolver:
    """Solves one robot's two rows of DEED's Newton system, by Jacobi iteration."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.diagonal: Array = np.diag(cell.own_block)
        self._remainder = cell.own_block - np.diag(self.diagonal)
        blocks = [self._remainder, *cell.neighbour_blocks.values()]
        off_diagonal = np.abs(np.hstack(blocks)).sum(axis=1)
        # Eq. 21 on this robot's two rows. The fleet's largest value spreads with the steps.
        self.epsilon = max(0.0, float((off_diagonal - self.diagonal).max()))
        self.epsilon += _DELTA_SHARE * cell.mass
        self.step = cell.lloyd_step
        self.iteration = 0

    def iterate(self, heard: Mapping[str, JacobiStep]) -> None:
        """Eq. 30, given the latest step of every Voronoi neighbour."""
        epsilon = max([self.epsilon, *(packet.epsilon for packet in heard.values())])
        own = self.step
        if self.iteration:
            own = _damp(own, self.diagonal, self.epsilon, epsilon)
        coupling = self._remainder @ own
        for name, block in self.cell.neighbour_blocks.items():
            packet = heard[name]
            step = np.array(packet.step)
            # First steps (Lloyd's) and final steps do not depend on epsilon.
            if packet.iteration and not packet.final:
                step = _damp(step, np.array(packet.diagonal), packet.epsilon, epsilon)
            coupling += block @ step
        self.step = -(coupling + self.cell.gradient) / (self.diagonal + epsilon)
        self.epsilon = epsilon
        self.iteration += 1


def _damp(step: Array, diagonal: Array, old: float, new: float) -> Array:
    """The step as it would have been with the larger epsilon."""
    return step * (diagonal + old) / (diagonal + new)
