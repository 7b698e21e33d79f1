"""Writes a rosbag2 (MCAP) that is whole at every moment, so that a kill loses little."""

import errno
import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from fleetsense.record import mcap_records
from fleetsense.record.folder import replace_file

_FILE = "bag_0.mcap"
_METADATA_VERSION = 9
_UNSET = {"sec": 0, "nsec": 0}


@dataclass(frozen=True)
class BagType:
    """A message type, with all that a reader needs who has not installed it."""

    name: str
    definition: str
    hash: str


@dataclass(frozen=True)
class BagTopic:
    """A recorded topic's type and QoS."""

    type: BagType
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

    def close(self, ending: bytes) -> None:
        self.commit(ending)
        self._file.close()


class BagWriter:
    """A bag that is being recorded."""

    def __init__(self, folder: Path, topics: Mapping[str, BagTopic]) -> None:
        folder.mkdir()
        self._folder, self._topics, self._output = folder, topics, _Output(folder / _FILE)
        self._counts, self._end = dict.fromkeys(topics, 0), 0
        self._start: int | None = None
        kinds = dict.fromkeys(topic.type for topic in topics.values())
        types = {kind: number for number, kind in enumerate(kinds, 1)}
        self._numbers = {name: number for number, name in enumerate(topics, 1)}
        self._schemas = [
            mcap_records.schema(number, kind.name, kind.definition)
            for kind, number in types.items()
        ]
        self._channels = [
            mcap_records.channel(
                self._numbers[name], types[topic.type], name, self._channel_notes(topic)
            )
            for name, topic in topics.items()
        ]
        self._output.write(b"".join([mcap_records.beginning(), *self._schemas, *self._channels]))
        self.save()

    def write(self, topic: str, time: float, data: bytes) -> None:
        self._end = max(self._end, round(time * 1e9))
        if self._start is None:
            self._start = self._end
        self._output.write(mcap_records.message(self._numbers[topic], self._end, data))
        self._counts[topic] += 1

    def save(self) -> None:
        self._output.commit(mcap_records.plain_ending())
        self._write_metadata()

    def close(self) -> None:
        counts = {self._numbers[name]: count for name, count in self._counts.items() if count}
        span = self._start or 0, self._end
        self._output.close(
            mcap_records.ending_with_summary(
                self._output.tell(), self._schemas, self._channels, counts, span
            )
        )
        self._write_metadata()

    def _channel_notes(self, topic: BagTopic) -> dict[str, str]:
        return {
            "offered_qos_profiles": yaml.safe_dump(topic.qos),
            "topic_type_hash": topic.type.hash,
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
                    "type": topic.type.name,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": topic.qos,
                    "type_description_hash": topic.type.hash,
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
