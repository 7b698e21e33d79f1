"""Writes a rosbag2 (MCAP) that is whole at every moment, so that a kill loses little."""

import errno
import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from mcap.data_stream import RecordBuilder
from mcap.records import DataEnd, Footer
from mcap.writer import MCAP0_MAGIC, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from fleetsense.record.folder import replace_file

_FILE = "bag_0.mcap"
_METADATA_VERSION = 9
_UNSET = {"sec": 0, "nsec": 0}


@dataclass(frozen=True)
class BagTopic:
    """A recorded topic's type and QoS."""

    type: str
    depth: int
    reliable: bool
    latched: bool

    @property
    def qos(self) -> list[dict[str, Any]]:
        profile = {
            "history": "keep_last",
            "depth": self.depth,
            "reliability": "reliable" if self.reliable else "best_effort",
            "durability": "transient_local" if self.latched else "volatile",
            "deadline": dict(_UNSET),
            "lifespan": dict(_UNSET),
            "liveliness": "automatic",
            "liveliness_lease_duration": dict(_UNSET),
            "avoid_ros_namespace_conventions": False,
        }
        return [profile]


class _Output:
    """A buffered file. Each flush appends a valid ending, which the next flush overwrites."""

    def __init__(self, path: Path) -> None:
        self._file, self._held, self._written = path.open("wb", buffering=0), io.BytesIO(), 0
        self._ending = b""

    def write(self, data: bytes) -> None:
        self._held.write(data)

    def tell(self) -> int:
        return self._written + self._held.tell()

    def commit(self, ending: bytes) -> None:
        file, data = self._file.fileno(), self._held.getvalue() + ending
        try:
            if os.pwrite(file, data, self._written) < len(data):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), self._file.name)
        except OSError:
            # The earlier ending fits where it was, even on a full disk.
            os.ftruncate(file, self._written + os.pwrite(file, self._ending, self._written))
            raise
        self._written, self._held, self._ending = self.tell(), io.BytesIO(), ending

    def close(self) -> None:
        self.commit(b"")
        self._file.close()


class BagWriter:
    """A bag that is being recorded."""

    def __init__(
        self, folder: Path, topics: Mapping[str, BagTopic], definitions: Mapping[str, str]
    ) -> None:
        """`definitions` holds the text of each message type that ROS itself does not have."""
        types = get_typestore(Stores.ROS2_JAZZY)
        for name, text in definitions.items():
            types.register(get_types_from_msg(text, name))
        folder.mkdir()
        self._folder, self._topics, self._output = folder, topics, _Output(folder / _FILE)
        self._hashes = {topic.type: types.hash_rihs01(topic.type) for topic in topics.values()}
        self._counts, self._end = dict.fromkeys(topics, 0), 0
        # A chunk would be held in memory until it is full.
        self._writer: Any = Writer(self._output, use_chunking=False)  # type: ignore[arg-type]
        self._writer.start(profile="ros2")
        schemas = {
            name: self._writer.register_schema(
                name, "ros2msg", types.generate_msgdef(name, ros_version=2)[0].encode()
            )
            for name in self._hashes
        }
        self._channels = {
            name: self._writer.register_channel(
                name, "cdr", schemas[topic.type], self._channel_notes(topic)
            )
            for name, topic in topics.items()
        }
        self.save()

    def write(self, topic: str, time: float, data: bytes) -> None:
        self._end = max(self._end, round(time * 1e9))
        self._writer.add_message(self._channels[topic], self._end, data, self._end)
        self._counts[topic] += 1

    def save(self) -> None:
        ending: Any = RecordBuilder()
        DataEnd(0).write(ending)
        Footer(0, 0, 0).write(ending)
        self._output.commit(ending.end() + MCAP0_MAGIC)
        self._write_metadata()

    def close(self) -> None:
        self._writer.finish()
        self._output.close()
        self._write_metadata()

    def _channel_notes(self, topic: BagTopic) -> dict[str, str]:
        return {
            "offered_qos_profiles": yaml.safe_dump(topic.qos),
            "topic_type_hash": self._hashes[topic.type],
        }

    def _write_metadata(self) -> None:
        def span() -> dict[str, Any]:
            times = {
                "starting_time": {"nanoseconds_since_epoch": 0},
                "duration": {"nanoseconds": self._end},
            }
            return times | {"message_count": sum(self._counts.values())}

        topics = [
            {
                "topic_metadata": {
                    "name": name,
                    "type": topic.type,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": topic.qos,
                    "type_description_hash": self._hashes[topic.type],
                },
                "message_count": self._counts[name],
            }
            for name, topic in self._topics.items()
        ]
        information = span() | {
            "version": _METADATA_VERSION,
            "storage_identifier": "mcap",
            "relative_file_paths": [_FILE],
            "files": [{"path": _FILE, **span()}],
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "custom_data": None,
            "ros_distro": os.environ.get("ROS_DISTRO", "kilted"),
        }
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        text = yaml.dump({"rosbag2_bagfile_information": information}, Dumper=dumper)
        replace_file(self._folder / "metadata.yaml", text)
