"""Stands in for `ros_gz_bridge` where that is not installed, and reads the same file."""

import importlib
import pickle
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped

from fleetsense.core.errors import InputError
from fleetsense.gazebo.bridge import ROS_TO_GZ
from fleetsense.gazebo.install import RELAY, Gazebo
from fleetsense.ros.fleet_node import FleetNode
from fleetsense.ros.topics import RELIABLE

_Header = tuple[int, int, str, str]
"""Seconds, nanoseconds, the frame and its child."""


class RelayNode(FleetNode):
    """The `relay` node."""

    def __init__(self) -> None:
        super().__init__("relay")
        config = Path(self.parameter("config_file", "", "The file that ros_gz_bridge would read."))
        gazebo = Gazebo(Path(self.parameter("gz", "", "The gz command.")))
        if (python := gazebo.python_with_bindings()) is None:
            raise InputError(f"parameter gz: {gazebo.program} has no Python bindings")
        entries = yaml.safe_load(config.read_text(encoding="utf-8"))
        # Nothing can use a topic whose type is not installed, such as tf under the ROS wheels.
        entries = [entry for entry in entries if _ros_type(entry) is not None]
        self._half = subprocess.Popen(
            [python, RELAY], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=gazebo.environment()
        )
        self._send(entries)
        self._outlets: dict[int, tuple[Any, Callable[..., None]]] = {}
        for number, entry in enumerate(entries):
            kind, topic = _ros_type(entry), entry["ros_topic_name"]
            if entry["direction"] == ROS_TO_GZ:
                self.create_subscription(kind, topic, partial(self._to_gazebo, number), RELIABLE)
            else:
                outlet = self.create_publisher(kind, topic, RELIABLE)
                self._outlets[number] = outlet, _FILLERS[entry["gz_type_name"]]
        self._reader = threading.Thread(target=self._to_ros, daemon=True)
        self._reader.start()

    def close(self) -> None:
        self._half.kill()
        self._half.wait()
        self._reader.join()

    def _send(self, value: object) -> None:
        assert self._half.stdin is not None
        # If the other half has ended, the reader says so.
        with suppress(BrokenPipeError):
            self._half.stdin.write(pickle.dumps(value, protocol=4))
            self._half.stdin.flush()

    def _to_gazebo(self, number: int, message: Any) -> None:
        if hasattr(message, "data"):
            self._send((number, {"data": message.data}))
            return
        twist = getattr(message, "twist", message)
        parts = {"linear": twist.linear, "angular": twist.angular}
        self._send((number, {key: {"x": v.x, "y": v.y, "z": v.z} for key, v in parts.items()}))

    def _to_ros(self) -> None:
        assert self._half.stdout is not None
        try:
            while True:
                number, values = pickle.load(self._half.stdout)
                outlet, fill = self._outlets[number]
                if outlet.get_subscription_count():
                    message = outlet.msg_type()
                    fill(message, *values)
                    outlet.publish(message)
        except (EOFError, pickle.UnpicklingError):
            self.get_logger().info("Gazebo's half of the relay has ended")
        finally:
            self.finished = True


def _ros_type(entry: dict[str, str]) -> Any:
    package, _, name = entry["ros_type_name"].split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except ImportError:
        return None


def _stamp(message: Any, header: _Header) -> None:
    stamp = message.header.stamp
    stamp.sec, stamp.nanosec, message.header.frame_id, child = header
    if child:
        message.child_frame_id = child


def _set(target: Any, names: str, values: Sequence[float]) -> None:
    for name, value in zip(names.split(), values, strict=True):
        setattr(target, name, value)


def _battery(message: Any, header: _Header, figures: Sequence[float], status: int) -> None:
    _stamp(message, header)
    _set(message, "voltage current charge capacity percentage", figures)
    message.power_supply_status, message.present = status, True


def _boolean(message: Any, data: bool) -> None:
    message.data = data


def _clock(message: Any, seconds: int, nanoseconds: int) -> None:
    message.clock = Time(sec=seconds, nanosec=nanoseconds)


def _scan(message: Any, header: _Header, limits: Sequence[float], ranges: list[float]) -> None:
    _stamp(message, header)
    _set(message, "angle_min angle_max angle_increment range_min range_max", limits)
    message.ranges.fromlist(ranges)


def _odometry(message: Any, header: _Header, pose: Sequence[float], twist: Sequence[float]) -> None:
    _stamp(message, header)
    _set(message.pose.pose.position, "x y z", pose[:3])
    _set(message.pose.pose.orientation, "x y z w", pose[3:])
    _set(message.twist.twist.linear, "x y z", twist[:3])
    _set(message.twist.twist.angular, "x y z", twist[3:])


def _transforms(message: Any, *links: tuple[_Header, Sequence[float]]) -> None:
    for header, pose in links:
        link = TransformStamped()
        _stamp(link, header)
        _set(link.transform.translation, "x y z", pose[:3])
        _set(link.transform.rotation, "x y z w", pose[3:])
        message.transforms.append(link)


_FILLERS: dict[str, Callable[..., None]] = {
    "gz.msgs.BatteryState": _battery,
    "gz.msgs.Boolean": _boolean,
    "gz.msgs.Clock": _clock,
    "gz.msgs.LaserScan": _scan,
    "gz.msgs.Odometry": _odometry,
    "gz.msgs.Pose_V": _transforms,
}
