"""What a robot knows of the things near it that are not on the map."""

import math
from collections import deque
from collections.abc import Collection

import numpy as np

from fleetsense.core.geometry import XY, Array, Mask, Pose, directions, distances_to_path, norms
from fleetsense.field.space import Space
from fleetsense.robot.messages import Intent, Location, Scan
from fleetsense.robot.model import Model
from fleetsense.robot.navigation.bodies import Bodies
from fleetsense.robot.navigation.placed_scan import PlacedScan
from fleetsense.robot.navigation.sightings import Sightings

_NEAR = 2.5
"""Farther robots are left out of plans: they will have moved by the time it matters."""
_SILENCE = 3.0
_GUARDED_RANGE, _USUAL_RADIUS, _USUAL_SPEED = 0.8, 0.22, 0.31
"""A robot that is larger or faster than any TurtleBot looks farther, by a second's drive."""
_COMPANY = 1.0
_RADIO_LAG = 0.2
_LONGEST_ROLL = 1.0
"""Seconds that a robot can drive on between its last intent and its base stopping."""
_SCAN_GAP = 0.03
_SECONDS_TO_CLOSE = 0.6
_GRAZING = 0.05
_MAP_ERROR = 0.05
_LOOK_AHEAD = 2.0
_MAP_ERROR_AHEAD = 0.1
"""Farther off, an error of heading moves a wall's echoes more."""


class Surroundings:
    """Tracks other robots and unmapped obstacles, and limits the speed near them."""

    def __init__(self, space: Space, model: Model) -> None:
        self.told: Array = np.empty((0, 2))
        """Points that other robots report as blocked."""
        self.felt: Array = np.empty((0, 2))
        """Points at which the base has met what the lidar does not show."""
        self.bodies = Bodies(model)
        self._space = space
        self._model = model
        excess = max(0.0, model.radius - _USUAL_RADIUS) + max(0.0, model.max_speed - _USUAL_SPEED)
        self._guarded_range = _GUARDED_RANGE + excess
        self._heard: dict[str, tuple[Intent, float]] = {}
        self._stranded: dict[str, XY] = {}
        self._sightings = Sightings()
        self._placed: PlacedScan | None = None
        self._locations: deque[Location] = deque(maxlen=32)
        self._new_scan: Scan | None = None
        self._points: Array = np.empty((0, 2))

    def hear(self, intent: Intent, now: float) -> None:
        self._heard[intent.sender] = intent, now
        if not intent.immobile:
            self._stranded.pop(intent.sender, None)

    def forget_silent(self, but: Collection[str], now: float) -> None:
        """Drops robots that have left. The lidar shows one that still stands there."""
        for name in [n for n, (_, heard) in self._heard.items() if now - heard > _SILENCE]:
            if name not in but:
                del self._heard[name]
                self._stranded.pop(name, None)

    def locate(self, location: Location) -> None:
        self._locations.append(location)

    def see(self, scan: Scan) -> None:
        # Kept for `update`: the pose that belongs to this scan may not have arrived yet.
        self._new_scan = scan

    def update(self, position: XY, now: float) -> None:
        """Takes in the latest scan. It is costly, so only a robot about to drive calls it."""
        for name, (intent, heard) in self._heard.items():
            unmoving = intent.immobile or now - heard > _SILENCE
            if unmoving and math.dist(intent.position, position) < _NEAR:
                self._stranded[name] = intent.position
        scan, self._new_scan = self._new_scan, None
        if scan is None:
            return
        pose = min(self._locations, key=lambda location: abs(location.time - scan.time)).pose
        self._placed = placed = PlacedScan(scan, pose, self._model.lidar_range)
        self._points = placed.echoes(self._guarded_range + self._model.extra_wall_margin)
        pose = placed.pose
        doubted = [
            name
            for name, place in self._stranded.items()
            if now - self._heard[name][1] > _SILENCE and math.dist(place, pose.xy) < _NEAR
        ]
        for name in doubted:
            if self._sees_through(name, pose, *placed.beams(math.inf)):
                # It did not die there; it drove out of radio range.
                del self._stranded[name], self._heard[name]

    def robot(self, name: str, now: float) -> Intent | None:
        """The latest intent of a robot that is still heard and can move."""
        intent, heard = self._heard.get(name, (None, -math.inf))
        return intent if intent and not intent.immobile and now - heard <= _SILENCE else None

    def robots_near(self, position: XY, now: float) -> list[Intent]:
        return [
            intent
            for name, (intent, _) in self._heard.items()
            if math.dist(intent.position, position) < _NEAR and self.robot(name, now)
        ]

    def robot_places(self) -> Array:
        """Where each other robot was last heard, living or dead."""
        return np.reshape([intent.position for intent, _ in self._heard.values()], (-1, 2))

    def robot_radii(self) -> Array:
        """In the order of `robot_places`."""
        return np.array([self.bodies.radius(name) for name in self._heard])

    def extra_reach(self, place: XY) -> float:
        """How much farther from a place than usual it must stay, for a larger robot there."""
        return max(
            (
                max(0.0, self.bodies.radius(name) - self._model.radius)
                for name, (intent, _) in self._heard.items()
                if math.dist(intent.position, place) < self.bodies.spacing(name)
            ),
            default=0.0,
        )

    @property
    def echoes(self) -> Array:
        """The near points of the scan that it last took in."""
        return self._points

    def is_clear(self, pose: Pose, now: float) -> bool:
        """Whether no robot, living or dead, is near, and nothing is close ahead."""
        is_alone = all(
            math.dist(intent.position, pose.xy) > self.bodies.spacing(name) + _COMPANY
            for name, (intent, _) in self._heard.items()
        )
        return is_alone and self.safe_speed(pose, now) > self._model.max_speed / 2

    def obstacles(self, certain_at: float | None = None) -> Array:
        """Discs (x, y, radius) round the things that cannot be asked to move.

        With a time, it leaves out hearsay, and what may have gone by then.
        """
        discs = [
            (*place, self.bodies.spacing(name))
            for name in self._stranded
            for place in np.unique(_whereabouts(self._heard[name][0], math.inf), axis=0)
        ]
        if certain_at is None:
            points = np.vstack([self._sightings.standing(), self.told])
        else:
            points = self._sightings.certain(certain_at)
        points = np.vstack([points, self.felt])
        radii = np.full(len(points), self._model.clearance + _SCAN_GAP)
        return np.vstack([np.reshape(discs, (-1, 3)), np.column_stack([points, radii])])

    def sightings(self) -> Array:
        """Points on what it has seen standing, and the map does not show."""
        return self._sightings.standing()

    def lasting_sightings(self, now: float) -> Array:
        """Those that are in sight and have stayed put for some seconds."""
        return self._sightings.lasting(now)

    def sees_clear(self, points: Array) -> Mask:
        """Which points the scan that it last took in passes through."""
        if self._placed is None:
            return np.zeros(len(points), dtype=bool)
        return self._placed.passes_through(points) & ~self._placed.shows(points)

    def look_ahead(self, path: Array | None, now: float) -> bool:
        """Notes what stands on the path, and says whether something seen before has gone."""
        if (placed := self._placed) is None:
            return False
        has_gone = bool(self._sightings) and self._sightings.check(placed, now)
        if path is None:
            return has_gone
        points = placed.echoes(_LOOK_AHEAD)
        for name, (intent, _) in self._heard.items():
            is_known = name in self._stranded or self.robot(name, now)
            if is_known and math.dist(intent.position, placed.pose.xy) < _NEAR:
                points = points[norms(points - intent.position) > self.bodies.spacing(name)]
        on_it = points[distances_to_path(points, path) < self._model.clearance - _SCAN_GAP / 3]
        if len(on_it) and not self._space.near_walls(on_it, _MAP_ERROR_AHEAD).all():
            self._sightings.add(points[~self._space.near_walls(points, _MAP_ERROR_AHEAD)], now)
        return has_gone

    def remember_sightings(self, position: XY, now: float, looks_closely: bool) -> None:
        """Adds to the obstacles whatever the lidar sees that is neither wall nor living robot.

        The usual allowance for a robot's pose can hide something that stands right beside it.
        """
        points = self._points[~self._space.near_walls(self._points, _MAP_ERROR)]
        for robot in self.robots_near(position, now):
            close = self.bodies.radius(robot.sender) + _MAP_ERROR
            outline = close if looks_closely else self.bodies.spacing(robot.sender)
            points = points[norms(points - robot.position) > outline]
        self._sightings.add(points, now, stands=True)

    def forget_sightings(self) -> None:
        self._sightings.clear()

    def safe_speed(self, pose: Pose, now: float) -> float:
        """The fastest that the robot may drive forward.

        It may close on anything only in proportion to the gap that is left. Shared poses and the
        lidar each suffice alone: radios lose packets, and one TurtleBot's lidar can miss another.
        """
        heading = math.cos(pose.yaw), math.sin(pose.yaw)
        to_echoes = self._model.radius + _SCAN_GAP + self._model.extra_wall_margin
        room = _room_ahead(self._points - pose.xy, to_echoes, heading)
        for name, (intent, heard) in self._heard.items():
            if (
                math.dist(intent.position, pose.xy)
                < self.bodies.spacing(name) + self._guarded_range
            ):
                offsets = _whereabouts(intent, now - heard + _RADIO_LAG) - pose.xy
                room = min(room, _room_ahead(offsets, self.bodies.closest(name), heading))
        return room / _SECONDS_TO_CLOSE

    def _sees_through(self, robot: str, pose: Pose, angles: Array, ranges: Array) -> bool:
        offset, radius = np.subtract(self._stranded[robot], pose.xy), self.bodies.radius(robot)
        distance = float(norms(offset))
        width = radius + max(self._model.max_speed, self._heard[robot][0].speed) * _LONGEST_ROLL
        along = directions(angles) @ offset
        off_axis = np.where(along > 0, np.sqrt(np.abs(distance**2 - along**2)), np.inf)
        told = ~np.isnan(ranges)
        on_it = told & (off_axis < radius)
        if not on_it.any() or (ranges[on_it] < distance).any():
            return False
        # The place is empty only if all echoes near it are walls, and no wall hides it.
        short = (off_axis < width) & (ranges < distance + width)
        points = pose.xy + ranges[short, None] * directions(angles[short])
        walls = self._space.near_walls(points, _MAP_ERROR)
        return bool((walls & (ranges[short] > distance - width)).all())


def _room_ahead(offsets: Array, radius: float, heading: XY) -> float:
    """How far the robot can go along its heading before it closes the gap to any disc."""
    if not len(offsets):
        return math.inf
    distances, forward = norms(offsets), offsets @ heading
    ahead = forward > _GRAZING * distances
    room = ((distances - radius) * distances)[ahead] / forward[ahead]
    return max(0.0, float(room.min(initial=math.inf)))


def _whereabouts(intent: Intent, age: float) -> Array:
    """The ends of the stretch on which a robot can be, this long after its last intent."""
    travel = intent.speed * min(age, _LONGEST_ROLL)
    x, y = intent.position
    return np.array(
        [(x, y), (x + travel * math.cos(intent.yaw), y + travel * math.sin(intent.yaw))]
    )
