"""Opens the bag that a mission records, with the types' definitions as ROS has installed them."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from fleetsense.record.bag_writer import BagTopic, BagType, BagWriter
from fleetsense.ros.conversions import type_name


def open_bag(path: Path, topics: Mapping[str, tuple[Any, QoSProfile]]) -> BagWriter:
    return BagWriter(path, {name: bag_topic(kind, qos) for name, (kind, qos) in topics.items()})


def bag_topic(message_type: Any, qos: QoSProfile) -> BagTopic:
    reliable = qos.reliability == ReliabilityPolicy.RELIABLE
    latched = qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
    return BagTopic(installed_type(type_name(message_type)), qos.depth, reliable, latched)


@cache
def installed_type(name: str) -> BagType:
    """Its description lists the type's own hash, and then those of all the types within it."""
    description = json.loads(_installed(name, "json"))
    hashes = {entry["type_name"]: entry["hash_string"] for entry in description["type_hashes"]}
    within = [
        f"{'=' * 80}\nMSG: {inner.replace('/msg/', '/')}\n{_installed(inner, 'msg')}"
        for inner in hashes
        if inner != name
    ]
    return BagType(name, "\n".join([_installed(name, "msg"), *within]), hashes[name])


def _installed(name: str, suffix: str) -> str:
    package, _, rest = name.partition("/")
    return Path(get_package_share_directory(package), f"{rest}.{suffix}").read_text("utf-8")
