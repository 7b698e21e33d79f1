"""Writes a rosbag2 (MCAP) that is whole at every moment, so that a kill loses little."""

import errno
import io
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from fleetsense.record import mcap_records
from fleetsense.record.folder import replace_file
from fleetsense.record.own_mcap import Contents, Described, close_if_open, numbered_files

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

    def sync(self) -> None:
        if not self._file.closed:
            os.fsync(self._file.fileno())

    def close(self, ending: bytes) -> None:
        self.commit(ending)
        self._file.close()


class BagWriter:
    """A bag that is being recorded. In a folder that holds one, it goes on with a new file."""

    def __init__(self, folder: Path, topics: Mapping[str, BagTopic]) -> None:
        folder.mkdir(exist_ok=True)
        self._folder, self._topics = folder, dict(topics)
        self._latest: dict[str, bytes] = {}
        """What each file begins with, so that it makes sense once the earlier ones are gone."""
        earlier = numbered_files(folder)
        self._closed = {
            path: contents
            for path in earlier.values()
            if (contents := close_if_open(path)) and contents.counts
        }
        # rosbag2 refuses a bag with a file that holds nothing.
        for path in set(earlier.values()) - self._closed.keys():
            path.rename(path.with_suffix(".unreadable")) if path.stat().st_size else path.unlink()
        self._number = max(earlier, default=-1) + 1
        self._end = max((contents.end for contents in self._closed.values()), default=0)
        self._open()

    @property
    def size(self) -> int:
        """Bytes in the file that is being written."""
        return self._output.tell()

    def add_topic(self, name: str, topic: BagTopic) -> None:
        if name in self._numbers:
            return
        self._topics[name] = topic
        if topic.type not in self._types:
            number = self._types[topic.type] = len(self._types) + 1
            self._declare(mcap_records.schema(number, topic.type.name, topic.type.definition))
        notes = {"offered_qos_profiles": _qos_text(topic), "topic_type_hash": topic.type.hash}
        number = self._numbers[name] = len(self._numbers) + 1
        self._declare(mcap_records.channel(number, self._types[topic.type], name, notes))

    def write(self, topic: str, time: float, data: bytes, in_each_file: bool = False) -> None:
        self._end = max(self._end, round(time * 1e9))
        self._output.write(mcap_records.message(self._numbers[topic], self._end, data))
        self._contents.add_message(self._numbers[topic], self._end)
        if in_each_file:
            self._latest[topic] = data

    def save(self) -> None:
        self._output.commit(mcap_records.plain_ending())
        self._write_metadata()

    def sync(self) -> None:
        """What is saved then outlasts a power cut."""
        self._output.sync()

    def split(self) -> None:
        self._output.close(self._contents.ending(self._output.tell()))
        self._closed[self._path] = self._contents
        self._number += 1
        self._open()

    def closed_files(self) -> dict[Path, tuple[float, float]]:
        """Oldest first, each with the times of its first message and its last."""
        return {path: (each.start / 1e9, each.end / 1e9) for path, each in self._closed.items()}

    def remove(self, path: Path) -> None:
        del self._closed[path]
        self._write_metadata()
        path.unlink(missing_ok=True)

    def close(self) -> None:
        self._output.close(self._contents.ending(self._output.tell()))
        self._write_metadata()

    def _open(self) -> None:
        self._path = self._folder / f"bag_{self._number}.mcap"
        self._output, self._contents = _Output(self._path), Contents()
        self._types: dict[BagType, int] = {}
        self._numbers: dict[str, int] = {}
        self._output.write(mcap_records.beginning())
        # A file that the operator has moved away is no longer part of the bag.
        self._closed = {path: each for path, each in self._closed.items() if path.exists()}
        for name, topic in self._topics.items():
            self.add_topic(name, topic)
        for name, data in self._latest.items():
            self.write(name, 0.0, data)
        self.save()

    def _declare(self, record: bytes) -> None:
        self._output.write(record)
        self._contents.add_record(record[0], record[9:])

    def _write_metadata(self) -> None:
        files = self._closed | {self._path: self._contents}
        spans = {
            # The mission begins at zero, whenever its first message came.
            path: (0 if path.stem == "bag_0" else each.start if each.counts else self._end)
            for path, each in files.items()
        }
        counts, described = Counter[str](), dict[str, Described]()
        for each in files.values():
            described |= {topic.topic: topic for topic in each.topics.values()}
            counts.update({each.topics[n].topic: count for n, count in each.counts.items()})
        topics = [
            {
                "topic_metadata": {
                    "name": name,
                    "type": topic.type_name,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": _qos_in(topic.notes.get("offered_qos_profiles", "[]")),
                    "type_description_hash": topic.notes.get("topic_type_hash", ""),
                },
                "message_count": counts[name],
            }
            for name, topic in described.items()
        ]
        information = _span(min(spans.values()), self._end, counts.total()) | {
            "version": _METADATA_VERSION,
            "storage_identifier": "mcap",
            "relative_file_paths": [path.name for path in files],
            "files": [
                {"path": path.name, **_span(spans[path], each.end, each.counts.total())}
                for path, each in files.items()
            ],
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "custom_data": None,
            "ros_distro": os.environ.get("ROS_DISTRO", "kilted"),
        }
        text = yaml.dump({"rosbag2_bagfile_information": information}, Dumper=_Dumper)
        replace_file(self._folder / "metadata.yaml", text)


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Writes a QoS that several topics share in full each time, as rosbag2 does."""

    def ignore_aliases(self, data: object) -> bool:
        return True


@cache
def _qos_text(topic: BagTopic) -> str:
    return yaml.safe_dump(topic.qos)


_qos_in = cache(yaml.safe_load)


def _span(start: int, end: int, count: int) -> dict[str, Any]:
    return {
        "starting_time": {"nanoseconds_since_epoch": start},
        "duration": {"nanoseconds": max(0, end - start)},
        "message_count": count,
    }
