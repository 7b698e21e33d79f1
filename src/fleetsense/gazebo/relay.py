"""Gazebo's half of the relay that stands in for `ros_gz_bridge`.

Gazebo's bindings may belong to another Python than ROS does, so this program imports nothing of
Fleetsense. It reads the bridge's entries from its input, and then trades pickled pairs of an
entry's number and plain values with the `relay` node.
"""

import importlib
import os
import pickle
import pkgutil
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO


def _bindings(stem: str) -> str:
    """Up to Ionic a package's name ends in its version, as in `gz.transport14`."""
    found = pkgutil.iter_modules(importlib.import_module("gz").__path__)
    names = [module.name for module in found if module.name.rstrip("0123456789") == stem]
    if not names:
        raise ImportError(f"there are no bindings for gz.{stem}")
    return f"gz.{max(names, key=lambda name: int(name.removeprefix(stem) or 1000))}"


def _message_class(gz_type: str) -> Any:
    name = gz_type.rpartition(".")[2]
    module = "battery_state" if name == "BatteryState" else name.lower()
    return getattr(importlib.import_module(f"{_bindings('msgs')}.{module}_pb2"), name)


def _header(header: Any) -> tuple[int, int, str, str]:
    data = {entry.key: entry.value[0] for entry in header.data if entry.value}
    frames = data.get("frame_id", ""), data.get("child_frame_id", "")
    return header.stamp.sec, header.stamp.nsec, *frames


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def _pose(pose: Any) -> tuple[float, ...]:
    return *_xyz(pose.position), *_xyz(pose.orientation), pose.orientation.w


_VALUES: dict[str, Callable[[Any], tuple[Any, ...]]] = {
    "gz.msgs.BatteryState": lambda battery: (
        _header(battery.header),
        (battery.voltage, battery.current, battery.charge, battery.capacity, battery.percentage),
        battery.power_supply_status,
    ),
    "gz.msgs.Boolean": lambda flag: (flag.data,),
    "gz.msgs.Clock": lambda clock: (clock.sim.sec, clock.sim.nsec),
    "gz.msgs.LaserScan": lambda scan: (
        (*_header(scan.header)[:2], scan.frame, ""),
        (scan.angle_min, scan.angle_max, scan.angle_step, scan.range_min, scan.range_max),
        list(scan.ranges),
    ),
    "gz.msgs.Odometry": lambda odometry: (
        _header(odometry.header),
        _pose(odometry.pose),
        (*_xyz(odometry.twist.linear), *_xyz(odometry.twist.angular)),
    ),
    "gz.msgs.Pose_V": lambda poses: tuple((_header(p.header), _pose(p)) for p in poses.pose),
}


def relay(source: BinaryIO, sink: BinaryIO) -> None:
    transport = importlib.import_module(_bindings("transport"))
    node, writing = transport.Node(), threading.Lock()

    def forward(number: int, values: Callable[[Any], tuple[Any, ...]], message: Any) -> None:
        with writing:
            sink.write(pickle.dumps((number, values(message)), protocol=4))
            sink.flush()

    outlets = {}
    for number, entry in enumerate(pickle.load(source)):
        topic, gz_type = entry["gz_topic_name"], entry["gz_type_name"]
        kind = _message_class(gz_type)
        if entry["direction"] == "ROS_TO_GZ":
            outlets[number] = kind, node.advertise(topic, kind)
        else:
            node.subscribe(kind, topic, partial(forward, number, _VALUES[gz_type]))
    while True:
        number, fields = pickle.load(source)
        kind, outlet = outlets[number]
        outlet.publish(kind(**fields))


if __name__ == "__main__":
    if sys.argv[1:] == ["--check"]:
        importlib.import_module(_bindings("transport"))
        _message_class("gz.msgs.Clock")
        sys.exit()
    # Gazebo's libraries print to the standard output.
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        relay(sys.stdin.buffer, pipe)
    except EOFError:
        # The transport's threads would call into a Python that is shutting down.
        os._exit(0)
