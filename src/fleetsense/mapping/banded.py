"""Symmetric positive definite matrices that are zero away from the diagonal.

They are stored as LAPACK stores them: entry (i, j) with i >= j is at [i - j, j].
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import lapack

from fleetsense.core.geometry import Array, Indices

_BLOCK = 32


def positions(rows: Indices, columns: Indices, width: int) -> Indices:
    """Where entries lie in a band that is flattened column by column."""
    flat: Indices = np.minimum(rows, columns) * (width + 1) + np.abs(rows - columns)
    return flat


class Cholesky:
    """The factor of a banded matrix, given flattened. The matrix is overwritten."""

    def __init__(self, flat: Array, width: int) -> None:
        self._band, failed = lapack.dpbtrf(flat.reshape(-1, width + 1).T, lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        self.log_determinant = 2 * float(np.log(self._band[0]).sum())

    def solve(self, right: Array) -> Array:
        solution: Array = lapack.dpbtrs(self._band, right, lower=1)[0]
        return solution

    def inverse(self) -> Array:
        """The inverse's entries within the band, flattened, by Takahashi's recursion."""
        width, size = self._band.shape[0] - 1, self._band.shape[1]
        result = np.empty((size, width + 1))
        below = np.zeros((width, width))
        for end in range(size, 0, -_BLOCK):
            start = max(0, end - _BLOCK)
            count = end - start
            panel = np.zeros((count, count + width))
            _diagonals(panel, count, width)[:] = self._band.T[start:end]
            if end + width > size:
                panel[:, size - start :] = 0.0
            undo = lapack.dtrtri(panel[:, :count])[0]
            reach = undo @ panel[:, count:]
            window = np.empty((count + width, count + width))
            window[:count, count:] = across = -reach @ below
            window[count:, :count] = across.T
            window[:count, :count] = undo @ undo.T - across @ reach.T
            window[count:, count:] = below
            result[start:end] = _diagonals(window, count, width)
            below = window[:width, :width]
        return result.ravel()


def _diagonals(matrix: Array, count: int, width: int) -> Array:
    """A view of the first rows, each from its entry on the diagonal."""
    row, item = matrix.strides
    return as_strided(matrix, (count, width + 1), (row + item, item))
