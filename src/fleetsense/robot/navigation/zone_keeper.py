"""Keeps one robot to the zones and closures: its speed, its way out, and when Nav2 may drive."""

import math

import numpy as np
import shapely

from fleetsense.building.blockages import line_of
from fleetsense.building.knowledge import Building
from fleetsense.building.zones import Zones
from fleetsense.core.geometry import XY, Array, Pose, norms, to_xy
from fleetsense.core.protocol import Stage
from fleetsense.field import Roadmap
from fleetsense.field.shapes import polygons
from fleetsense.robot.messages import Urgency
from fleetsense.robot.model import Model
from fleetsense.robot.navigation.navigator import Goal

_SECONDS_TO_SLOW = 0.5
_SECONDS_BETWEEN_EXITS = 3.0
_EXITS_TRIED = 100
_LEAST_ROOM = 1.0
"""Square metres. A robot does not leave a closure for a smaller pocket, if there is a choice."""

# Metres.
_EXIT_SPACING = 0.25
_SAME_EXIT = 0.6
_NAV2_MARGIN = 0.5


class ZoneKeeper:
    """What the zones and closures ask of one robot."""

    def __init__(self, zones: Zones, building: Building, model: Model) -> None:
        self.roadmap = building.permitted
        """The one to plan on. While the robot leaves a forbidden area, that area is part of it."""
        self._zones, self._building, self._model = zones, building, model
        margin = model.radius + _SECONDS_TO_SLOW * model.max_speed
        self._limits = [(_prepared(z.area.buffer(margin, 2)), z.speed) for z in zones.slow]
        self._slow = _prepared(shapely.union_all([area for area, _ in self._limits]))
        self._forbidden = _prepared(zones.field.keep_out)
        self._is_all_allowed = self._forbidden.is_empty
        self._permitted = building.permitted
        self._exit: Goal | None = None
        self._failed_exits: list[XY] = []
        self._next_choice = 0.0
        self._stand_in: tuple[object, XY | None] = None, None
        self._for_nav2: tuple[object, bool] = None, True

    def speed_limit(self, position: XY) -> float:
        """It applies from just before the robot's body enters a zone until it has left."""
        if not self._limits or not shapely.contains_xy(self._slow, *position):
            return math.inf
        inside = (speed for area, speed in self._limits if shapely.contains_xy(area, *position))
        return next(inside, math.inf)

    def way_out(self, position: XY, stage: Stage, now: float) -> Goal | None:
        """Where a robot in a forbidden area must go first. `stage` is that of its journey."""
        is_new = self._permitted is not self._building.permitted
        if is_new:
            self._permitted = self._building.permitted
            areas = [self._zones.field.keep_out, self._building.closed]
            self._forbidden = _prepared(shapely.union_all(areas))
            self._is_all_allowed = self._forbidden.is_empty
        if self._is_all_allowed or not self._is_caught(position, is_new or self._exit is not None):
            self._exit, self._failed_exits, self.roadmap = None, [], self._permitted
        elif is_new or self._exit is None:
            self._choose_exit(position)
        elif stage in (Stage.DONE, Stage.BLOCKED) and now >= self._next_choice:
            self._next_choice = now + _SECONDS_BETWEEN_EXITS
            self._failed_exits.append(self._exit.position)
            self._choose_exit(position)
        return self._exit

    def stand_in_for(self, post: XY) -> XY | None:
        """The nearest place that is allowed, for a post that has been closed."""
        roadmap = self._building.permitted
        if not self._building.closures or roadmap.space.shape.is_empty:
            return None
        if self._stand_in[0] != (post, roadmap):
            is_closed = roadmap.space.nearest(post, roadmap.reach) is None
            place = to_xy(roadmap.space.clamp(np.array(post))) if is_closed else None
            self._stand_in = (post, roadmap), place
        return self._stand_in[1]

    def lets_nav2_drive(self, pose: Pose, target: Pose | None, is_driving: bool) -> bool:
        """Nav2 knows no zones, so it drives only where its own way would keep clear of them."""
        shut = self._building.blockages.shut
        if target is None or not (self._limits or shut or not self._is_all_allowed):
            return True
        here = shapely.Point(pose.xy)
        barriers = [self._forbidden, *(shapely.LineString(line_of(known)) for known in shut)]
        trip = round(target.x, 1), round(target.y, 1), self._permitted, shut
        if trip != self._for_nav2[0]:
            way = self._walls_only().path(pose.xy, target.xy)
            line = here if way is None else shapely.LineString(way)
            self._for_nav2 = trip, not shapely.dwithin(barriers, line, self._model.radius).any()
        if shapely.dwithin(barriers, here, self._model.radius + _NAV2_MARGIN).any():
            # If Nav2 came here by a way of its own, it would do so again.
            self._for_nav2 = trip, self._for_nav2[1] and not is_driving
            return False
        return self._for_nav2[1] and not shapely.dwithin(self._slow, here, _NAV2_MARGIN)

    def _is_caught(self, position: XY, with_its_body: bool) -> bool:
        """In passing, only the centre counts: the pose's error must not turn the robot back."""
        if with_its_body:
            margin = self._model.radius
            return bool(shapely.dwithin(self._forbidden, shapely.Point(position), margin))
        return bool(shapely.contains_xy(self._forbidden, *position))

    def _choose_exit(self, position: XY) -> None:
        """With no way out, the robot keeps a roadmap on which it has no place, and so stands."""
        exits = self._exits(position)
        for roadmap in (self._building.mapped, self._walls_only()):
            if (way := roadmap.path_to_any(position, exits, np.zeros(len(exits)))) is not None:
                self._exit, self.roadmap = Goal(to_xy(way[-1]), 0.0, Urgency.EVENT), roadmap
                return
        self._exit, self.roadmap = Goal(position, 0.0, Urgency.POST), self._permitted
        self._failed_exits = []

    def _exits(self, position: XY) -> Array:
        """The nearest places where allowed ground borders on forbidden ground."""
        parts = polygons(self._permitted.space.shape)
        roomy = [part for part in parts if part.area >= _LEAST_ROOM] or parts
        outlines = shapely.segmentize(shapely.boundary(np.array(roomy, object)), _EXIT_SPACING)
        places = shapely.get_coordinates(outlines)
        gap = 1.5 * self._permitted.space.radius
        places = places[shapely.dwithin(self._forbidden, shapely.points(places), gap)]
        for failed in self._failed_exits:
            places = places[norms(places - failed) > _SAME_EXIT]
        nearest: Array = places[np.argsort(norms(places - position), kind="stable")[:_EXITS_TRIED]]
        return nearest

    def _walls_only(self) -> Roadmap:
        return self._zones.field.walls_only.roadmap(self._building.mapped.space.radius)


def _prepared(shape: shapely.Geometry) -> shapely.Geometry:
    shapely.prepare(shape)
    return shape
