"""Opens the bag that a mission records."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ament_index_python.packages import get_package_share_directory
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from fleetsense.ros.conversions import type_name

if TYPE_CHECKING:
    from fleetsense.record.bag_writer import BagWriter

_PACKAGE = "fleetsense_ros"


def open_bag(path: Path, topics: Mapping[str, tuple[Any, QoSProfile]]) -> "BagWriter | None":
    """None without `rosbags` and `mcap`, which pip installs but rosdep does not."""
    if find_spec("rosbags") is None or find_spec("mcap") is None:
        return None
    from fleetsense.record.bag_writer import BagTopic, BagWriter

    def describe(message_type: Any, qos: QoSProfile) -> BagTopic:
        name = type_name(message_type)
        reliable = qos.reliability == ReliabilityPolicy.RELIABLE
        return BagTopic(
            name, qos.depth, reliable, qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
        )

    files = Path(get_package_share_directory(_PACKAGE), "msg").glob("*.msg")
    definitions = {
        f"{_PACKAGE}/msg/{file.stem}": file.read_text(encoding="utf-8") for file in files
    }
    described = {name: describe(kind, qos) for name, (kind, qos) in topics.items()}
    return BagWriter(path, described, definitions)
