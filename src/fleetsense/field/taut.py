"""Pulls ways taut, so that they bend only round corners."""

import numpy as np

from fleetsense.core.geometry import Array, Indices
from fleetsense.field.corners import Corners
from fleetsense.field.links import miss_discs
from fleetsense.field.space import Space

_MOST_PASSES = 40


def pull_taut(
    space: Space, nodes: Corners, trails: Indices, owners: Indices, discs: Array
) -> tuple[Indices, Indices]:
    """Many ways at once: `trails` lists their nodes, and `owners` says whose each is."""
    settled = np.zeros(len(trails), dtype=bool)
    for _ in range(_MOST_PASSES):
        inner = 1 + np.flatnonzero((owners[:-2] == owners[2:]) & ~settled[1:-1])
        before, bend, after = (nodes[trails[inner + step]] for step in (-1, 0, 1))
        is_slack = ~bend.holds(before.xy, after.xy)
        settled[inner[~is_slack]] = True
        slack = inner[is_slack]
        if not len(slack):
            break
        # Of slack bends in a row, every other one is tried.
        count = np.arange(len(slack))
        first_in_row = np.maximum.accumulate(count * (np.diff(slack, prepend=-2) > 1))
        tried = slack[(count - first_in_row) % 2 == 0]
        starts, ends = nodes.xy[trails[tried - 1]], nodes.xy[trails[tried + 1]]
        cut = tried[space.connects(starts, ends) & miss_discs(starts, ends, discs)]
        settled[tried] = True
        settled[cut - 1] = settled[cut + 1] = False
        trails, owners, settled = (np.delete(array, cut) for array in (trails, owners, settled))
    return trails, owners
