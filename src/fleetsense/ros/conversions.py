"""Between the protocols' dataclasses and ROS messages."""

import math
from array import array
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache, partial
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from builtin_interfaces.msg import Duration, Time
from fleetsense_ros import msg as interfaces
from geometry_msgs.msg import Point, Quaternion, Transform, Twist, Vector3
from geometry_msgs.msg import Pose as RosPose
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from fleetsense.core.geometry import ORIGIN, XY, Array, Pose
from fleetsense.core.protocol import NOT_IN_ROS, interface_name
from fleetsense.field import Field
from fleetsense.field.map_writer import free_cells
from fleetsense.robot.messages import Scan, Velocity
from fleetsense.robot.navigation.localisation import MAP_FRAME

try:
    from tf_transformations import euler_from_quaternion, quaternion_from_euler
except ImportError:
    # tf_transformations is not on PyPI. It wraps transforms3d, which puts w first.
    from transforms3d.euler import euler2quat, quat2euler

    def euler_from_quaternion(xyzw: list[float]) -> Any:
        return quat2euler([xyzw[3], *xyzw[:3]])

    def quaternion_from_euler(roll: float, pitch: float, yaw: float) -> Any:
        w, *xyz = euler2quat(roll, pitch, yaw)
        return *xyz, w


T = TypeVar("T")
Converter = Callable[[Any], Any]

_MOST_MAP_CELLS_ACROSS = 1000


def ros_type(kind: type) -> Any:
    return getattr(interfaces, interface_name(kind))


def type_name(message_type: Any) -> str:
    return f"{message_type.__module__.partition('.')[0]}/msg/{message_type.__name__}"


def to_ros(value: Any) -> Any:
    converters = _converters(type(value))  # type: ignore[arg-type]
    message = ros_type(type(value))()
    for name, (encode, _) in converters.items():
        setattr(message, name, encode(getattr(value, name)))
    return message


def from_ros(kind: type[T], message: Any) -> T:
    """Raises ValueError for NaN, infinity, or a word that the field does not allow."""
    converters = _converters(kind)  # type: ignore[arg-type]
    return kind(**{name: pair[1](getattr(message, name)) for name, pair in converters.items()})


@cache
def _converters(kind: type) -> dict[str, tuple[Converter, Converter]]:
    declared, hints = ros_type(kind).get_fields_and_field_types(), get_type_hints(kind)
    names = [spec.name for spec in fields(kind) if spec.metadata != NOT_IN_ROS]
    return {name: _converter(declared[name], hints[name]) for name in names}


def _converter(declared: str, hint: Any) -> tuple[Converter, Converter]:
    if hint is bytes:
        return partial(array, "B"), bytes
    if declared == "sequence<float>" and get_origin(hint) is np.ndarray:
        return lambda values: array("f", values.tobytes()), partial(np.array, dtype=np.float32)
    if declared.startswith("sequence<"):
        encode, decode = _converter(declared[len("sequence<") : -1], get_args(hint)[0])
        return lambda items: list(map(encode, items)), lambda items: tuple(map(decode, items))
    if isinstance(hint, type) and is_dataclass(hint):
        return to_ros, lambda message: from_ros(hint, message)
    if isinstance(hint, type) and issubclass(hint, Enum):
        return lambda member: member.value, hint
    plain: dict[str, tuple[Converter, Converter]] = {
        "builtin_interfaces/Duration": (to_duration, to_seconds),
        "builtin_interfaces/Time": (to_time, to_seconds),
        "geometry_msgs/Point": (to_point, from_point),
        "geometry_msgs/Vector3": (lambda xy: Vector3(x=xy[0], y=xy[1]), from_point),
        "double": (float, finite),
        "double[2]": (np.array, lambda pair: tuple(map(finite, pair))),
    }
    return plain.get(declared, (hint, hint))


def finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number")
    return float(value)


def to_time(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def to_duration(seconds: float) -> Duration:
    time = to_time(seconds)
    return Duration(sec=time.sec, nanosec=time.nanosec)


def to_seconds(time: Time | Duration) -> float:
    return float(time.sec + time.nanosec / 1e9)


def header(seconds: float, frame: str) -> Header:
    return Header(stamp=to_time(seconds), frame_id=frame)


def to_point(xy: XY) -> Point:
    return Point(x=float(xy[0]), y=float(xy[1]))


def from_point(point: Point | Vector3) -> XY:
    return finite(point.x), finite(point.y)


def to_pose(pose: Pose) -> RosPose:
    x, y, z, w = map(float, quaternion_from_euler(0.0, 0.0, pose.yaw))
    return RosPose(position=to_point(pose.xy), orientation=Quaternion(x=x, y=y, z=z, w=w))


def from_pose(pose: RosPose) -> Pose:
    return _planar(pose.position, pose.orientation)


def from_transform(transform: Transform) -> Pose:
    return _planar(transform.translation, transform.rotation)


def _planar(place: Point | Vector3, turn: Quaternion) -> Pose:
    yaw = euler_from_quaternion([finite(part) for part in (turn.x, turn.y, turn.z, turn.w)])[2]
    return Pose(*from_point(place), float(yaw))


def to_twist(velocity: Velocity) -> Twist:
    return Twist(
        linear=Vector3(x=float(velocity.linear)), angular=Vector3(z=float(velocity.angular))
    )


def from_scan(
    scan: LaserScan, time: float | None = None, mount: Pose = ORIGIN, now: float | None = None
) -> Scan:
    stamp = to_seconds(scan.header.stamp) if time is None else time
    ranges = _ranges(scan)
    return Scan(
        time=stamp,
        first_angle=finite(scan.angle_min),
        angle_step=finite(scan.angle_increment),
        read=lambda limit: np.where(ranges > limit, np.inf, ranges),
        mount=mount,
        age=0.0 if now is None else now - stamp,
        has_echo=bool((np.isfinite(ranges) & (ranges > 0)).any()),
    )


def _ranges(scan: LaserScan) -> Array:
    """Follows REP 117, and keeps the 0 that a TurtleBot3 gives for no echo."""
    ranges = np.array(scan.ranges, dtype=float)
    ranges[np.isfinite(ranges) & (ranges < 0)] = np.nan
    ranges[(ranges > 0) & (ranges < np.float32(scan.range_min))] = -np.inf
    ranges[ranges > scan.range_max] = np.inf
    return ranges


def to_grid(field: Field) -> OccupancyGrid:
    """The field as RViz draws it: free or not."""
    free, step, corner = free_cells(field, _MOST_MAP_CELLS_ACROSS)
    grid = OccupancyGrid(header=header(0.0, MAP_FRAME))
    grid.info.resolution, (grid.info.height, grid.info.width) = step, free.shape
    grid.info.origin = to_pose(Pose(*corner, 0.0))
    grid.data.frombytes(np.where(free, 0, 100).astype(np.int8).tobytes())
    return grid
