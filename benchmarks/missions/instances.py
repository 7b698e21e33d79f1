"""The chapter's instances, and a measure of coverage that shares no code with the algorithms."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from fleetsense import Field

SIDE = 10.0
FIELD = Field.rectangle(SIDE, SIDE)


def network(count: int, duty: float, seed: int, unequal: bool = False, side: float = SIDE):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, side, (count, 2))
    return xy, duty * (rng.uniform(0.5, 1.5, count) if unequal else np.ones(count))


def judge(xy, starts, duty, event_length: float = 0.0) -> dict[str, float]:
    """On random places and moments. An event lasts for this share of a cycle."""
    rng = np.random.default_rng(12345)
    seen = (cdist(rng.uniform(0, SIDE, (6000, 2)), xy) <= 1).astype(np.float32)
    moments = (np.arange(500) + rng.random()) / 500
    awake = (moments + event_length - starts[:, None]) % 1 < duty[:, None] + event_length
    covered = float(np.mean(seen @ awake.astype(np.float32) > 0))
    return {"detected": 100 * covered, "share": 100 * covered / np.minimum(1, seen @ duty).mean()}


def watch(sensors: int, points: int, seed: int, side: float = SIDE):
    """Detection falls as 0.95 exp(-d²) out to d = 1, costs run from 1 to 4, and 0.9 is required."""
    rng = np.random.default_rng(seed)
    trees = [KDTree(rng.uniform(0, side, (count, 2))) for count in (sensors, points)]
    detection = csr_matrix(trees[0].sparse_distance_matrix(trees[1], 1.0))
    detection.data = 0.95 * np.exp(-np.square(detection.data))
    return detection, 0.9, rng.uniform(1, 4, sensors)
