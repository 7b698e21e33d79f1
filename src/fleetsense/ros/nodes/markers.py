"""Draws the fleet for RViz: robots, cells, routes, events, sensors and health."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import Any

import shapely
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from fleetsense.core.geometry import XY, Pose
from fleetsense.robot.navigation.localisation import MAP_FRAME
from fleetsense.ros import conversions
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import LATEST, MARKERS
from fleetsense.view.live import LiveState

Colour = tuple[float, float, float]

_PERIOD = 0.5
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
        self.every_real(_PERIOD, self._draw)

    def _draw(self) -> None:
        frame = self._state.frame(self.now, 0.0)
        robots = [robot for robot in frame["robots"] if robot["at"] is not None]
        routes = (pairwise(robot["route"]) for robot in robots)
        markers = [
            *chain.from_iterable(map(self._robot, robots)),
            *chain.from_iterable(map(_event, frame["events"])),
            *map(_sensor, frame["sensors"]),
            *_lines("cells", self._borders(robots), _GREY),
            *_lines("routes", chain.from_iterable(routes), _BLUE),
            *_lines("pollers", frame["links"], _GREEN),
        ]
        for number, marker in enumerate(markers, start=1):
            marker.id = number
        clear = Marker(header=conversions.header(0.0, MAP_FRAME), action=Marker.DELETEALL)
        self._publisher.publish(MarkerArray(markers=[clear, *markers]))

    def _robot(self, robot: dict[str, Any]) -> Iterator[Any]:
        width, pose = 2 * self.scenario.robots.body.radius, _pose(robot["at"], robot["yaw"])
        colour = _HEALTH.get(robot["health"], _GREY)
        yield _marker("robots", Marker.CYLINDER, pose, (width, width, 0.15), colour)
        yield _marker("robots", Marker.ARROW, pose, (width, 0.04, 0.04), colour)
        health = "" if robot["health"] == "alive" else robot["health"]
        words = robot["name"], f"{robot['charge']:.0%}", health, robot["trouble"]
        yield _label("health", pose.xy, "\n".join(filter(None, words)), colour)

    def _borders(self, robots: list[dict[str, Any]]) -> Iterator[tuple[XY, XY]]:
        """Between the places nearest to each working robot, in a straight line."""
        free = self.scenario.field.free
        sites = shapely.MultiPoint([r["at"] for r in robots if r["health"] != "failed"])
        edges = shapely.voronoi_polygons(sites, extend_to=free, only_edges=True)
        for part in shapely.get_parts(edges.intersection(free)):
            yield from pairwise(shapely.get_coordinates(part).tolist())


def _event(event: dict[str, Any]) -> Iterator[Any]:
    colour = _STATUS.get(event["status"], _GREY)
    yield _marker("events", Marker.SPHERE, _pose(event["at"]), (0.2, 0.2, 0.2), colour)
    if event["status"] == "pending":
        yield _label("events", event["at"], event["id"], colour)


def _sensor(sensor: dict[str, Any]) -> Any:
    is_asleep = sensor["health"] == "alive" and not sensor["awake"]
    colour = _GREY if is_asleep else _HEALTH.get(sensor["health"], _GREY)
    return _marker("sensors", Marker.CUBE, _pose(sensor["at"], math.pi / 4), (0.15,) * 3, colour)


def _lines(layer: str, lines: Iterable[tuple[XY, XY]], colour: Colour) -> Iterator[Any]:
    marker = _marker(layer, Marker.LINE_LIST, Pose(0.0, 0.0, 0.0), (0.02, 0.0, 0.0), colour)
    marker.points = [conversions.to_point(end) for line in lines for end in line]
    # RViz reports a list of no lines as an error.
    if marker.points:
        yield marker


def _label(layer: str, place: XY, text: str, colour: Colour) -> Any:
    pose = Pose(place[0], place[1] + 0.4, 0.0)
    marker = _marker(layer, Marker.TEXT_VIEW_FACING, pose, (0.0, 0.0, 0.18), colour)
    marker.text = text
    return marker


def _pose(place: XY, yaw: float = 0.0) -> Pose:
    return Pose(*place, yaw)


def _marker(layer: str, shape: int, pose: Pose, size: Colour, colour: Colour) -> Any:
    marker = Marker(
        header=conversions.header(0.0, MAP_FRAME),
        ns=layer,
        type=shape,
        pose=conversions.to_pose(pose),
        color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0),
    )
    marker.pose.position.z = 0.08
    marker.scale.x, marker.scale.y, marker.scale.z = size
    return marker
