"""Records our own topics as a rosbag2."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Final

from ament_index_python.packages import get_package_share_directory

from fleetsense.core.protocol import Message
from fleetsense.ros.topics import TOPICS

if TYPE_CHECKING:
    from rosbags.rosbag2 import Writer

_PACKAGE = "fleetsense_ros"
_METADATA_VERSION: Final = 9


class Bag:
    def __init__(self, writer: "Writer", kinds: Iterable[type[Message]]) -> None:
        from rosbags import interfaces as qos
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        types = get_typestore(Stores.ROS2_JAZZY)
        for file in Path(get_package_share_directory(_PACKAGE), "msg").glob("*.msg"):
            definition = file.read_text(encoding="utf-8")
            types.register(get_types_from_msg(definition, f"{_PACKAGE}/msg/{file.stem}"))

        self._writer = writer
        self._connections = {}
        unset = qos.QosTime(0, 0)
        for kind in kinds:
            topic, profile = TOPICS[kind]
            offered = qos.Qos(
                history=qos.QosHistory(profile.history.value),
                depth=profile.depth,
                reliability=qos.QosReliability(profile.reliability.value),
                durability=qos.QosDurability(profile.durability.value),
                deadline=unset,
                lifespan=unset,
                liveliness=qos.QosLiveliness.AUTOMATIC,
                liveliness_lease_duration=unset,
                avoid_ros_namespace_conventions=False,
            )
            self._connections[kind] = writer.add_connection(
                topic,
                f"{_PACKAGE}/msg/{kind.__name__}",
                typestore=types,
                offered_qos_profiles=[offered],
            )

    def write(self, kind: type[Message], time: float, data: bytes) -> None:
        self._writer.write(self._connections[kind], round(time * 1e9), data)


@contextmanager
def open_bag(path: Path, kinds: Iterable[type[Message]]) -> Iterator[Bag | None]:
    """None without `rosbags`, which pip installs but rosdep does not."""
    if find_spec("rosbags") is None:
        yield None
        return
    from rosbags.rosbag2 import StoragePlugin, Writer

    with Writer(path, version=_METADATA_VERSION, storage_plugin=StoragePlugin.MCAP) as writer:
        yield Bag(writer, kinds)
