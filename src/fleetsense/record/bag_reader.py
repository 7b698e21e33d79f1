"""Reads a rosbag2, MCAP or SQLite, as a stream and without ROS."""

import sqlite3
import struct
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_args, get_type_hints

from rosbags.highlevel import AnyReader, AnyReaderError
from rosbags.interfaces import Connection
from rosbags.rosbag2 import ReaderError
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY
from fleetsense.record.folder import SUMMARY

T = TypeVar("T")

OUR_PACKAGE = "fleetsense_ros/msg/"
_DAMAGE = (AnyReaderError, ReaderError, SerdeError, sqlite3.Error, struct.error, UnicodeError)


class Bag:
    def __init__(self, path: Path, folder: Path, reader: AnyReader) -> None:
        self.path, self.folder, self._reader = path, folder, reader
        self.topics = {connection.topic: connection for connection in reader.connections}

    def must_not_be_replaced_in(self, out: Path) -> None:
        if self.folder.resolve().is_relative_to(out.resolve()) and (out / SUMMARY).exists():
            raise InputError(f"{out}: holds this bag and its results; choose another folder")

    def topics_of(self, type_name: str) -> list[str]:
        return sorted(
            name for name, c in self.topics.items() if c.msgtype == type_name and c.msgcount
        )

    def raw(self, topics: Collection[str]) -> Iterator[tuple[Connection, float, bytes]]:
        connections = [c for c in self._reader.connections if c.topic in topics]
        for connection, time, data in self._reader.messages(connections) if connections else ():
            yield connection, time / 1e9, bytes(data)

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """The topic, the time and the content of each."""
        for connection, time, data in self.raw(topics):
            yield connection.topic, time, self._reader.deserialize(data, connection.msgtype)

    def ours(self, kinds: Collection[type[T]]) -> Iterator[T]:
        """Our own messages of these kinds, as the dataclasses that they stand for."""
        by_topic: dict[str, Any] = {
            t: kind for kind in kinds for t in self.topics_of(OUR_PACKAGE + kind.__name__)
        }
        for topic, _, message in self.messages(by_topic):
            yield _decoder(by_topic[topic])(message)


@contextmanager
def read_bag(path: Path) -> Iterator[Bag]:
    """Takes a bag's folder, a file in it, or a results folder that holds one."""
    places = (path, path / "bag", *([path.parent] if path.is_file() else []))
    folder = next((place for place in places if (place / "metadata.yaml").is_file()), None)
    if folder is None and not (path.is_file() and path.suffix in (".mcap", ".db3")):
        raise InputError(f"{path}: is no bag; name the folder that holds metadata.yaml")
    try:
        # Older bags hold no definitions; the standard types have not changed since.
        with AnyReader(
            [folder or path], default_typestore=get_typestore(Stores.ROS2_JAZZY)
        ) as reader:
            yield Bag(path, folder or path, reader)
    except _DAMAGE as error:
        raise InputError(f"{path}: cannot be read ({error}); try 'ros2 bag reindex'") from error


@cache
def _decoder(hint: Any) -> Callable[[Any], Any]:
    """A field that an older bag lacks takes its default."""
    if hint == XY:
        return lambda point: (float(point.x), float(point.y))
    if hint is float:
        return lambda value: (
            value.sec + value.nanosec / 1e9 if hasattr(value, "sec") else float(value)
        )
    if is_dataclass(hint) and isinstance(hint, type):
        hints = get_type_hints(hint)
        parts = {spec.name: _decoder(hints[spec.name]) for spec in fields(hint)}
        return lambda raw: hint(
            **{n: part(getattr(raw, n)) for n, part in parts.items() if hasattr(raw, n)}
        )
    if isinstance(hint, type) and issubclass(hint, Enum | int | str | bytes):
        return hint
    item = _decoder(get_args(hint)[0])
    return lambda items: tuple(map(item, items))
