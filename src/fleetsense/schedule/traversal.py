"""Pairwise redundancy (Eq. 2.19), line traversal (algorithm 2) and the serial baseline."""

import numpy as np
from scipy.spatial import KDTree

from fleetsense.core.geometry import Array

THRESHOLD = 0.01
"""The chapter's delta, for a sensing range and a cycle of 1."""


def area_overlap(distances: Array, sensing_range: float) -> Array:
    """In units of the range squared."""
    half = np.minimum(distances / (2 * sensing_range), 1.0)
    areas: Array = 2 * np.arccos(half) - 2 * half * np.sqrt(1 - half**2)
    return areas


def time_overlap(start: float, duty: float, starts: Array, duties: Array) -> Array:
    """Periods wrap round the cycle, so they can overlap at both ends."""
    offsets = (starts - start) % 1
    ahead = np.clip(np.minimum(duty - offsets, duties), 0, None)
    overlaps: Array = ahead + np.clip(offsets + duties - 1, 0, duty)
    return overlaps


def best_start(start: float, duty: float, starts: Array, duties: Array, areas: Array) -> float:
    """The start with the least redundancy, or this one if none is better by the threshold.

    Redundancy is piecewise linear in the start, and bends at four points for each neighbour.
    """
    if not len(starts):
        return start
    points = np.concatenate([starts - duty, starts + duties - duty, starts, starts + duties])
    points, bends = (points - start) % 1, np.concatenate([areas, -areas, -areas, areas])
    order = np.argsort(points, kind="stable")
    spans, slopes = (
        np.diff(points[order], prepend=0.0, append=1.0),
        np.append(0.0, bends[order].cumsum()),
    )
    # After a whole cycle the redundancy is as before, which gives the first slope.
    changes = ((slopes - slopes @ spans) * spans).cumsum()[:-1]
    if changes.min() > -THRESHOLD:
        return start
    return float((start + points[order[changes.argmin()]]) % 1)


def serial(xy: Array, sensing_range: float, duty: Array, starts: Array) -> tuple[Array, int]:
    """Optimises one sensor after another until none gains. Also returns the steps taken."""
    lists = KDTree(xy).query_ball_point(xy, 2 * sensing_range)
    near = [np.setdiff1d(row, [sensor]) for sensor, row in enumerate(lists)]
    areas = [
        area_overlap(np.hypot(*(xy[n] - p).T), sensing_range) for n, p in zip(near, xy, strict=True)
    ]
    starts, steps = starts.copy(), 0
    while True:
        before = starts.copy()
        for sensor, others in enumerate(near):
            starts[sensor] = best_start(
                start=starts[sensor],
                duty=duty[sensor],
                starts=starts[others],
                duties=duty[others],
                areas=areas[sensor],
            )
        steps += len(xy)
        if np.array_equal(before, starts):
            return starts, steps
