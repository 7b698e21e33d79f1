"""Where the next event will come, from the latest ones and the travel distances between them.

A model says that an event comes anywhere with some chance, and otherwise near an earlier event of
the present pattern. Models differ in that chance, in what is near, and in when the pattern began.
Each counts by how well it foretold the events so far, as in Adams and MacKay's online changepoint
detection (2007). So even events give no spots, and an old pattern goes once it stops foretelling.
"""

import math

import numpy as np

from fleetsense.core.geometry import Array, Indices

_SPREADS = (0.025, 0.055, 0.11)
"""As shares of the root of the floor's area."""
_ANYWHERE = (0.15, 0.5)
_EVEN = 0.3
"""The prior chance that a pattern has no hot spots at all."""
_NOVELTY = 1.5
"""A pattern expects new places as if it had seen this many events spread evenly."""
_CHANGE = 0.02
"""The prior chance that an event begins a new pattern."""
_HALF_LIFE = 60.0
"""In events. It follows changes that are too gradual to count as a new pattern."""
_LEAST_SHARE = 0.001


def estimate_shares(distances: Array, area: float) -> tuple[Array, float]:
    """For each event, oldest first, the chance that the next comes near it; and how near."""
    count, spreads = len(distances), math.sqrt(area) * np.array(_SPREADS)
    variances = np.square(spreads)[:, None, None]
    # Densities are relative to that of even events.
    kernels = np.exp(-np.square(distances) / (2 * variances)) * area / (2 * math.pi * variances)
    kernels[:, range(count), range(count)] = 0.0
    belief, anywhere = _posterior(kernels), np.array(_ANYWHERE)[:, None]
    chances = belief.sum(axis=2, keepdims=True)
    # By spread, chance of anywhere, and event: whether the event is of the present pattern.
    present = belief.cumsum(axis=2) / chances.clip(1e-300)
    present *= 0.5 ** (np.arange(count)[::-1] / _HALF_LIFE)
    seen = present.sum(axis=2, keepdims=True) + _NOVELTY
    near_others = (1 - anywhere) * (present @ kernels + _NOVELTY) / (seen - present)
    # An event far from all others most likely came by chance, and tells nothing about the next.
    shares = chances * present / seen * near_others / (near_others + anywhere)
    return shares.sum(axis=(0, 1)), float(
        np.average(spreads, weights=chances.sum(axis=(1, 2)) + 1e-300)
    )


def _posterior(kernels: Array) -> Array:
    """By spread, chance of anywhere, and first event of the pattern. The rest is even events."""
    count, anywhere = kernels.shape[1], np.array(_ANYWHERE)[:, None]
    belief, even = np.zeros((len(_SPREADS), len(_ANYWHERE), count)), 0.0
    for event in range(count):
        change = _CHANGE if event else 1.0
        even = (1 - change) * even + change * _EVEN
        belief *= 1 - change
        belief[..., event] = change * (1 - _EVEN) / belief[..., 0].size
        since = kernels[:, event, event::-1].cumsum(axis=1)[:, None, ::-1]
        near = (since + _NOVELTY) / (np.arange(event, -1, -1) + _NOVELTY)
        belief[..., : event + 1] *= anywhere + (1 - anywhere) * near
        total = even + belief.sum()
        belief, even = belief / total, even / total
    return belief


def condense(shares: Array, distances: Array, most: int) -> tuple[Indices, Array]:
    """At most this many events, with the shares of the others added to their nearest."""
    kept = np.flatnonzero(shares >= _LEAST_SHARE)
    shares, gaps = shares[kept], distances[np.ix_(kept, kept)].clip(max=1e9)
    np.fill_diagonal(gaps, np.inf)
    is_left = np.ones(len(kept), dtype=bool)
    for _ in range(len(kept) - most):
        merged = np.where(is_left, shares * (gaps.min(axis=1) + 1e-9), np.inf).argmin()
        shares[gaps[merged].argmin()] += shares[merged]
        is_left[merged], gaps[:, merged] = False, np.inf
    return kept[is_left], shares[is_left]
