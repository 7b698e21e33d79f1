"""`search`: greedy's choice, improved by destroying and repairing it."""

import numpy as np
from scipy.sparse import csr_matrix

from fleetsense.allocate import search_kernel
from fleetsense.allocate.central import greedy
from fleetsense.allocate.cover import Cover
from fleetsense.allocate.search_kernel import Links, State
from fleetsense.core.compiled import SMALL_JOB, can_compile, kernels

_SWEEPS = 600
_HOT, _COLD = 0.25, 0.02
"""In units of a chosen sensor's mean cost."""
_STEPS_A_LINK = 40


def search(cover: Cover, rng: np.random.Generator) -> list[int]:
    first, sensors = greedy(cover), len(cover.costs)
    if not first:
        return []
    chosen, seed = np.isin(range(sensors), first), rng.integers(1, 2**31 - 1, 1, dtype=np.int64)
    state = State(
        cover.costs, cover.left_by(first), chosen, np.zeros(3 * sensors + 1, np.intp), seed
    )
    sweep = _STEPS_A_LINK * cover.values.nnz
    sweeps = _SWEEPS if can_compile() else min(_SWEEPS, 2 + 10 * SMALL_JOB // sweep)
    heats = cover.costs[first].mean() * np.geomspace(_HOT, _COLD, sweeps)
    heats[-1 - sweeps // 10 :] = 0.0
    by_sensor, by_point = _links(cover.values), _links(cover.values.T.tocsr())
    kernels(search_kernel, sweeps * sweep).anneal(by_sensor, by_point, state, heats)
    found: list[int] = np.flatnonzero(chosen).tolist()
    return min(found, first, key=lambda choice: cover.costs[choice].sum())


def _links(matrix: csr_matrix) -> Links:
    return Links(matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp), matrix.data)
