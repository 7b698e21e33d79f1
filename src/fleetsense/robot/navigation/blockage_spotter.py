"""Decides which of a robot's sightings the fleet should know of, and which reports are outdated.

Only what cuts a passage is shared. Anything else, each robot drives round when it gets there.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from fleetsense.building.blockages import LONGEST_MEMORY, line_of
from fleetsense.building.knowledge import Building
from fleetsense.building.messages import Blockage
from fleetsense.core.geometry import XY, Array, distances_to_path, norms, to_xy
from fleetsense.core.protocol import TIME_SLACK, Message
from fleetsense.field.erosion import dilate
from fleetsense.field.shapes import polygons, unit
from fleetsense.field.space import Space
from fleetsense.robot.model import Model
from fleetsense.robot.navigation.surroundings import Surroundings

_SHARE_IN_SIGHT = 1 / 3

# Metres.
_POSE_ERROR = 0.2
_OFF_THE_WALL = 0.15
_OVERHANG = 0.1
"""Echoes near a wall are taken for the wall, so a door is wider than it is seen."""
_SPACING = 0.12
_NARROWEST_DOOR = 0.45
_FLAT = 0.035
_WAY_ROUND = 1.0
_LEAST_ROOM = 0.1
"""In square metres."""

# Seconds.
_PERIOD = 1.0
_SHORTEST_MEMORY = 15.0


class BlockageSpotter:
    """Joins one robot's lidar and plans to the fleet's record of shut passages."""

    def __init__(
        self, name: str, building: Building, surroundings: Surroundings, model: Model
    ) -> None:
        self._name, self._building, self._model = name, building, model
        self._surroundings = surroundings
        self._told: tuple[Blockage, ...] = ()
        self._next_look = 0.0

    def update(self, position: XY | None, now: float) -> list[Message]:
        """A robot that is unsure of its position passes None, and only hands reports on."""
        blockages = self._building.blockages
        if position is not None and now + TIME_SLACK >= self._next_look:
            self._next_look = now + _PERIOD
            self._note_what_is_shut(now)
            self._note_what_is_open(position, now)
        sent = blockages.tick(now)
        if blockages.shut is not self._told:
            self._told = blockages.shut
            points = [_along(line_of(known)) for known in self._told]
            self._surroundings.told = np.vstack([np.empty((0, 2)), *points])
        return sent

    def _note_what_is_shut(self, now: float) -> None:
        lasting, space = self._surroundings.lasting_sightings(now), self._building.permitted.space
        if len(lasting) < 2:
            return
        points = self._surroundings.sightings()
        points = points[~space.near_walls(points, _OFF_THE_WALL)]
        for thing in _things(points, 2 * self._model.clearance):
            # As the robot drives, a jamb hides part of a door.
            if (norms(thing[:, None] - lasting).min(axis=1) < _SPACING).mean() < _SHARE_IN_SIGHT:
                continue
            line, is_a_door = _line_through(thing)
            if not _cuts_a_passage(line, space):
                continue
            known = self._building.blockages.at(line)
            since = known.since if known and not known.is_open else now
            # What may be a person is believed only for as long again as it has stood there.
            memory = LONGEST_MEMORY if is_a_door else max(_SHORTEST_MEMORY, now - since)
            seen = Blockage(to_xy(line[0]), to_xy(line[1]), self._name, since, now, now + memory)
            if known and not known.is_open and _covers(line_of(known), line):
                # A robot that drives off sees less and less of it.
                seen = replace(seen, start=known.start, end=known.end)
                seen = replace(seen, until=max(seen.until, known.until))
            self._building.blockages.add(seen, now)

    def _note_what_is_open(self, position: XY, now: float) -> None:
        for line in map(line_of, self._building.blockages.shut):
            if distances_to_path(np.array([position]), line)[0] > self._model.lidar_range:
                continue
            known = self._building.blockages.at(line)
            # A robot that stands has not looked at its scan.
            self._surroundings.update(position, now)
            if known and known.seen_at < now and self._sees_a_gap(line):
                seen = replace(known, reporter=self._name, seen_at=now, is_open=True)
                self._building.blockages.add(seen, now)

    def _sees_a_gap(self, line: Array) -> bool:
        """Its beams must pass on both sides of the line too: the two poses may be off."""
        across = _POSE_ERROR * unit(np.diff(line, axis=0))[0, ::-1] * (1, -1)
        points = _along(line)[1:-1]
        clear = self._surroundings.sees_clear(np.vstack([points - across, points, points + across]))
        wanted = min(len(points), math.ceil(2 * self._model.radius / _SPACING) + 1)
        runs = np.convolve(clear.reshape(3, -1).all(axis=0), np.ones(wanted), "valid")
        return bool(runs.max() == wanted)


def _along(line: Array) -> Array:
    count = math.ceil(math.dist(*line) / _SPACING) + 1
    points: Array = np.linspace(line[0], line[1], max(3, count))
    return points


def _things(points: Array, gap: float) -> Iterator[Array]:
    """The groups of points between which no robot fits."""
    if len(points):
        count, labels = connected_components(norms(points[:, None] - points) < gap, directed=False)
        groups = (points[labels == label] for label in range(count))
        yield from (group for group in groups if len(group) > 1)


def _line_through(points: Array) -> tuple[Array, bool]:
    """The line that fits them best, and whether they are too flat and wide to be a person."""
    centre = points.mean(axis=0)
    axes = np.linalg.svd(points - centre, full_matrices=False)[2]
    along, across = axes @ (points - centre).T
    ends = np.array([along.min() - _OVERHANG, along.max() + _OVERHANG])
    is_flat = np.quantile(np.abs(across), 0.8) < _FLAT
    return centre + np.outer(ends, axes[0]), bool(is_flat and np.ptp(along) >= _NARROWEST_DOOR)


def _covers(known: Array, line: Array) -> bool:
    return bool(distances_to_path(line, known).max() < _POSE_ERROR)


def _cuts_a_passage(line: Array, space: Space) -> bool:
    """Whether the ground near the line falls apart without it."""
    barrier = shapely.LineString(line)
    near = space.shape.intersection(barrier.buffer(_WAY_ROUND + space.radius, quad_segs=2))
    before, after = (
        sum(part.area > _LEAST_ROOM for part in polygons(ground))
        for ground in (near, near.difference(dilate(barrier, space.radius)))
    )
    return after > before
