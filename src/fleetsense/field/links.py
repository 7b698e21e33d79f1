"""A graph's links, as the numbers of the nodes at their tails and heads."""

import numpy as np
from scipy.sparse import csr_matrix

from fleetsense.core.geometry import Array, Indices, Mask, nearest_on_segments, norms

Links = tuple[Indices, Indices]


def shifted(links: tuple[Indices, ...], tail_offset: int, head_offset: int) -> Links:
    return links[0] + tail_offset, links[1] + head_offset


def both_ways(links: Links) -> Links:
    return np.concatenate(links), np.concatenate(links[::-1])


def miss_discs(starts: Array, ends: Array, discs: Array) -> Mask:
    clear = np.ones(len(starts), dtype=bool)
    if not len(discs):
        return clear
    (left, bottom), (right, top) = np.minimum(starts, ends).T, np.maximum(starts, ends).T
    for x, y, radius in discs.tolist():
        in_box = (left < x + radius) & (right > x - radius) & (bottom < y + radius)
        near, centre = np.flatnonzero(clear & in_box & (top > y - radius)), np.array([x, y])
        clear[near] = (
            norms(nearest_on_segments(centre, starts[near], ends[near]) - centre) >= radius
        )
    return clear


def graph_of(
    nodes: Array, tails: Indices, heads: Indices, extra: Array | float = 0.0
) -> csr_matrix:
    # SciPy may take a weight of zero for a missing edge.
    weights = np.maximum(norms(nodes[tails] - nodes[heads]) + extra, 1e-12)
    ends = (tails.astype(np.int32), heads.astype(np.int32))
    return csr_matrix((weights, ends), shape=(len(nodes), len(nodes)))
