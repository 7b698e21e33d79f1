"""The inner loop of `search`: drop the sensors round a point, mend greedily, prune, and anneal."""

import math
from typing import NamedTuple

from fleetsense.core.geometry import Array, Indices, Mask

_MET = 1e-9
_MODULUS = 2_147_483_647
_NOISE = 0.6


class Links(NamedTuple):
    """A sparse matrix, row by row."""

    first: Indices
    to: Indices
    value: Array


class State(NamedTuple):
    """The arrays that the search changes as it runs."""

    costs: Array
    left: Array
    """Each point's need, less what the chosen give it."""
    chosen: Mask
    flipped: Indices
    """This step's changes, in order; entry 0 counts them."""
    random: Indices


def _draw(s: State) -> float:
    s.random[0] = s.random[0] * 48271 % _MODULUS
    return float(s.random[0] / _MODULUS)


def _flip(sees: Links, s: State, sensor: int) -> float:
    sign = -1.0 if s.chosen[sensor] else 1.0
    s.chosen[sensor] = not s.chosen[sensor]
    for link in range(sees.first[sensor], sees.first[sensor + 1]):
        s.left[sees.to[link]] -= sign * sees.value[link]
    return float(sign * s.costs[sensor])


def _change(sees: Links, s: State, sensor: int) -> float:
    s.flipped[0] += 1
    s.flipped[s.flipped[0]] = sensor
    return _flip(sees, s, sensor)


def _drop_at(sees: Links, seen_by: Links, s: State, point: int, share: float) -> float:
    change = 0.0
    for link in range(seen_by.first[point], seen_by.first[point + 1]):
        if s.chosen[seen_by.to[link]] and _draw(s) < share:
            change += _change(sees, s, seen_by.to[link])
    return change


def _mend(sees: Links, seen_by: Links, s: State, point: int) -> float:
    change = 0.0
    while s.left[point] > _MET:
        best, least = -1, math.inf
        for link in range(seen_by.first[point], seen_by.first[point + 1]):
            sensor, gives = seen_by.to[link], 0.0
            if s.chosen[sensor]:
                continue
            for own in range(sees.first[sensor], sees.first[sensor + 1]):
                gives += min(sees.value[own], max(s.left[sees.to[own]], 0.0))
            ratio = s.costs[sensor] / gives * (1 + _NOISE * _draw(s))
            if ratio < least:
                best, least = sensor, ratio
        if best < 0:
            return math.inf
        change += _change(sees, s, best)
    return change


def _prune(sees: Links, seen_by: Links, s: State, point: int) -> float:
    change = 0.0
    for link in range(seen_by.first[point], seen_by.first[point + 1]):
        sensor = seen_by.to[link]
        if s.chosen[sensor]:
            spare = True
            for own in range(sees.first[sensor], sees.first[sensor + 1]):
                spare = spare and s.left[sees.to[own]] + sees.value[own] <= _MET
            if spare:
                change += _change(sees, s, sensor)
    return change


def _step(sees: Links, seen_by: Links, s: State, point: int) -> float:
    change = _drop_at(sees, seen_by, s, point, 0.8)
    for _ in range(int(3 * _draw(s)) if s.flipped[0] else 0):
        sensor = s.flipped[1 + int(_draw(s) * s.flipped[0])]
        count = sees.first[sensor + 1] - sees.first[sensor]
        near = sees.to[sees.first[sensor] + int(_draw(s) * count)]
        change += _drop_at(sees, seen_by, s, near, 0.6)
    dropped = s.flipped[0]
    turn = int(_draw(s) * dropped)
    for index in range(dropped):
        sensor = s.flipped[1 + (index + turn) % dropped]
        for link in range(sees.first[sensor], sees.first[sensor + 1]):
            change += _mend(sees, seen_by, s, sees.to[link])
    for index in range(dropped + 1, s.flipped[0] + 1):
        sensor = s.flipped[index]
        for link in range(sees.first[sensor], sees.first[sensor + 1]):
            change += _prune(sees, seen_by, s, sees.to[link])
    return change


def anneal(sees: Links, seen_by: Links, s: State, heats: Array) -> None:
    """One sweep over the points at each temperature."""
    for point in range(len(s.left)):
        s.flipped[0] = 0
        _prune(sees, seen_by, s, point)
    for heat in heats:
        for point in range(len(s.left)):
            s.flipped[0] = 0
            if _step(sees, seen_by, s, point) > -heat * math.log(_draw(s)):
                for index in range(s.flipped[0], 0, -1):
                    _flip(sees, s, s.flipped[index])
