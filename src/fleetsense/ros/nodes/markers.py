"""Draws the fleet for RViz: robots, cells, routes, events, sensors and health."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import Any

import shapely
from visualization_msgs.msg import Marker, MarkerArray

from fleetsense.core.geometry import XY, Pose
from fleetsense.field.shapes import edges
from fleetsense.measurements.messages import Alert, QuantityMap
from fleetsense.robot.navigation.localisation import MAP_FRAME
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.map_markers import Colour, marker, quantity_markers, text_marker
from fleetsense.ros.topics import DEVIATION_MARKERS, LATEST, MARKERS, QUANTITY_MARKERS
from fleetsense.view.live import LiveState
from fleetsense.view.map_history import is_usable

_PERIOD = 0.5
_MOST_WALLS = 10_000
_DARK = (0.1, 0.15, 0.2)
_BLUE, _GREEN, _AMBER = (0.15, 0.4, 0.85), (0.1, 0.6, 0.35), (0.95, 0.6, 0.1)
_RED, _GREY = (0.85, 0.15, 0.15), (0.5, 0.5, 0.5)
_HEALTH = {"alive": _BLUE, "suspect": _AMBER, "cut off": _AMBER, "failed": _RED}
_STATUS = {"pending": _AMBER, "served": _GREEN, "refused": _RED}


class MarkersNode(FleetNode):
    """The `markers` node."""

    def __init__(self) -> None:
        super().__init__("markers")
        self._state = LiveState(self.scenario)
        for kind in LiveState.listens:
            self.follow(kind, self._state.see)
        self.follow_robots(self._state.see_robot)
        self._publisher = self.create_publisher(MarkerArray, MARKERS, LATEST)
        self._alerts: dict[str, Alert] = {}
        if self.scenario.measurements:
            self._follow_measurements()
        self.every_real(_PERIOD, self._draw)

    def _follow_measurements(self) -> None:
        """The maps have topics of their own, as they are large and change seldom."""
        self._maps: dict[str, list[list[Any]]] = {}
        self._map_publishers = [
            self.create_publisher(MarkerArray, topic, LATEST)
            for topic in (QUANTITY_MARKERS, DEVIATION_MARKERS)
        ]
        # The cells hide the walls of /map.
        starts, ends = edges(self.scenario.field.free)
        walls = list(zip(starts.tolist(), ends.tolist(), strict=True))
        self._walls = list(_lines("the walls", walls if len(walls) <= _MOST_WALLS else (), _DARK))
        self.follow(QuantityMap, self._draw_map)
        self.follow(Alert, self._see_alert)

    def _see_alert(self, alert: Alert) -> None:
        self._alerts[alert.event_id] = alert
        if not alert.active:
            del self._alerts[alert.event_id]

    def _draw_map(self, estimate: QuantityMap) -> None:
        if estimate.quantity not in self.scenario.measurements or not is_usable(estimate):
            return
        self._maps[estimate.quantity] = [
            list(quantity_markers(estimate, self.scenario, deviations))
            for deviations in (False, True)
        ]
        for index, publisher in enumerate(self._map_publishers):
            drawn = chain.from_iterable(both[index] for both in self._maps.values())
            publisher.publish(_replacing_all([*drawn, *self._walls]))

    def _draw(self) -> None:
        frame = self._state.frame(self.now, 0.0)
        robots = [robot for robot in frame["robots"] if robot["at"] is not None]
        routes = (pairwise(robot["route"]) for robot in robots)
        markers = [
            *chain.from_iterable(map(self._robot, robots)),
            *chain.from_iterable(map(_event, frame["events"])),
            *map(_alert, self._alerts.values()),
            *chain.from_iterable(map(_checkpoint, frame["patrol"])),
            *map(_sensor, frame["sensors"]),
            *_lines("cells", self._borders(robots), _GREY),
            *_lines("routes", chain.from_iterable(routes), _BLUE),
            *_lines("pollers", frame["links"], _GREEN),
        ]
        self._publisher.publish(_replacing_all(markers))

    def _robot(self, robot: dict[str, Any]) -> Iterator[Any]:
        width, pose = 2 * robot["radius"], _pose(robot["at"], robot["yaw"])
        colour = _HEALTH.get(robot["health"], _GREY)
        yield marker("robots", Marker.CYLINDER, pose, (width, width, 0.15), colour)
        yield marker("robots", Marker.ARROW, pose, (width, 0.04, 0.04), colour)
        health = "" if robot["health"] == "alive" else robot["health"]
        words = robot["name"], f"{robot['charge']:.0%}", health, robot["trouble"]
        yield _label("health", pose.xy, "\n".join(filter(None, words)), colour)

    def _borders(self, robots: list[dict[str, Any]]) -> Iterator[tuple[XY, XY]]:
        """Between the places nearest to each working robot, in a straight line."""
        free = self.scenario.field.free
        sites = shapely.MultiPoint(
            [r["at"] for r in robots if r["health"] != "failed" and r["state"] == "active"]
        )
        edges = shapely.voronoi_polygons(sites, extend_to=free, only_edges=True)
        for part in shapely.get_parts(edges.intersection(free)):
            yield from pairwise(shapely.get_coordinates(part).tolist())


def _replacing_all(markers: list[Any]) -> Any:
    for number, made in enumerate(markers, start=1):
        made.id = number
    clear = Marker(header=conversions.header(0.0, MAP_FRAME), action=Marker.DELETEALL)
    return MarkerArray(markers=[clear, *markers])


def _alert(alert: Alert) -> Any:
    (x, y), text = alert.position, f"{alert.quantity} {alert.value:.3g} {alert.unit}"
    return text_marker("alerts", (x, y - 0.4), text, 0.25, _DARK)


def _event(event: dict[str, Any]) -> Iterator[Any]:
    colour = _STATUS.get(event["status"], _GREY)
    yield marker("events", Marker.SPHERE, _pose(event["at"]), (0.2, 0.2, 0.2), colour)
    if event["status"] == "pending":
        yield _label("events", event["at"], event["id"], colour)


def _checkpoint(point: dict[str, Any]) -> Iterator[Any]:
    colour = {"good": _GREEN, "warn": _AMBER, "bad": _RED}[point["tone"]]
    yield marker("patrol", Marker.CYLINDER, _pose(point["at"]), (0.2, 0.2, 0.02), colour)
    yield _label("patrol", point["at"], f"{point['wait']}s", colour)


def _sensor(sensor: dict[str, Any]) -> Any:
    is_asleep = sensor["health"] == "alive" and not sensor["awake"]
    colour = _GREY if is_asleep else _HEALTH.get(sensor["health"], _GREY)
    return marker("sensors", Marker.CUBE, _pose(sensor["at"], math.pi / 4), (0.15,) * 3, colour)


def _lines(layer: str, lines: Iterable[tuple[XY, XY]], colour: Colour) -> Iterator[Any]:
    made = marker(layer, Marker.LINE_LIST, Pose(0.0, 0.0, 0.0), (0.02, 0.0, 0.0), colour)
    made.points = [conversions.to_point(end) for line in lines for end in line]
    # RViz reports a list of no lines as an error.
    if made.points:
        yield made


def _label(layer: str, place: XY, text: str, colour: Colour) -> Any:
    return text_marker(layer, (place[0], place[1] + 0.4), text, 0.18, colour)


def _pose(place: XY, yaw: float = 0.0) -> Pose:
    return Pose(*place, yaw)
