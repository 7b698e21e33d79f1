"""Reads a rosbag2, MCAP or SQLite, as a stream and without ROS."""

import heapq
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import cache
from itertools import accumulate, count
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from fleetsense.core.errors import InputError
from fleetsense.core.geometry import XY
from fleetsense.core.progress import with_progress
from fleetsense.core.protocol import interface_name
from fleetsense.record.folder import SUMMARY
from fleetsense.record.storage.base import ZSTD_MAGIC, Allowance, Channel, Entry, Storage, unpack
from fleetsense.record.storage.folder import find_files, open_file

T = TypeVar("T")

OUR_PACKAGE = "fleetsense_ros/msg/"
_MOST_HELD_BYTES = 128 * 2**20
"""Of messages that wait for earlier ones, in a bag that was not written in order of time."""
_BYTES_AN_ENTRY = 300
_DAMAGES_NAMED = 3
_SALVAGED = "; using all that is whole in it"
_IDL_HEADING = re.compile(r"={80}\nIDL: .*\n")


@dataclass
class RecordedTopic:
    """One topic of a bag."""

    topic: str
    msgtype: str
    qos: str
    """The YAML of the profiles that its publishers offered."""
    msgcount: int = 0

    @property
    def latched_depth(self) -> int:
        """0 unless every publisher kept its messages for late subscribers."""
        kinds = set(re.findall(r"durability: *(\w+)", self.qos))
        depth = re.search(r"depth: *(\d{1,6})", self.qos)
        is_latched = bool(kinds) and kinds <= {"1", "transient_local"}
        return max(1, int(depth[1]) if depth else 1) if is_latched else 0


class _Block(NamedTuple):
    """A part of one of the bag's files that is read at once."""

    file: Storage
    key: tuple[int, int]
    earliest: dict[str, int]
    """The least time of each of its topics."""


class Bag:
    """An open bag."""

    def __init__(self, path: Path, scratch: Path, warn: Callable[[str], object]) -> None:
        self.path, self.warn = path, cache(warn)
        self.topics: dict[str, RecordedTopic] = {}
        self._blocks: list[_Block] = []
        self._types: dict[tuple[str, str], Typestore] = {}
        warnings: list[str] = []
        self.folder, paths = find_files(path, warnings)
        self._size = sum(file.stat().st_size for file in paths)
        allowance, self._files = Allowance(self._size), list[Storage]()
        for each in paths:
            if (file := open_file(each, scratch, allowance)) is None:
                warnings.append(f"{each}: is empty, or neither MCAP nor SQLite, and is passed over")
            else:
                self._files.append(file)
        blocks = ((file, *block) for file in self._files for block in file.scan())
        for file, key, messages in with_progress(blocks, f"Reading blocks of {path.name}"):
            self._add_block(file, key, messages)
        damage = [*warnings, *self._damage()]
        if not self.topics and (len(self._files) < len(paths) or len(damage) > len(warnings)):
            cause = damage[-1].removesuffix(_SALVAGED)
            raise InputError(f"{path}: cannot be read, as no whole message is found ({cause})")
        for warning in damage:
            self.warn(warning)

    def must_not_be_replaced_in(self, out: Path) -> None:
        if self.folder.resolve().is_relative_to(out.resolve()) and (out / SUMMARY).exists():
            raise InputError(f"{out}: holds this bag and its results; choose another folder")
        if self.folder.is_dir() and out.resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"{out}: is in the bag, which must not change; choose another folder")

    def topics_of(self, type_name: str) -> list[str]:
        return sorted(name for name, topic in self.topics.items() if topic.msgtype == type_name)

    def raw(self, topics: Collection[str]) -> Iterator[tuple[RecordedTopic, float, bytes]]:
        """In order of time."""
        for entry in self._in_order_of_time(set(topics)):
            yield self.topics[entry.channel.topic], entry.time / 1e9, entry.data

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """The topic, the time and the content of each, in order of time."""
        for entry, message in self._decoded(self._in_order_of_time(set(topics))):
            yield entry.channel.topic, entry.time / 1e9, message

    def as_recorded(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """In the order of the files, whatever the clock did, and with times in nanoseconds."""
        entries = (entry for block, _ in self._read(set(topics)) for entry in block)
        for entry, message in self._decoded(entries):
            yield entry.channel.topic, entry.time, message

    def ours(self, kinds: Collection[type[T]]) -> Iterator[T]:
        """Our own messages of these kinds, as the dataclasses that they stand for."""
        by_topic: dict[str, Any] = {
            t: kind for kind in kinds for t in self.topics_of(OUR_PACKAGE + interface_name(kind))
        }
        for topic, _, message in self.messages(by_topic):
            try:
                decoded = _decoder(by_topic[topic])(message)
            except (ValueError, TypeError, AttributeError):
                self.warn(f"{self.path}: {topic}: skipping messages that do not fit their type")
            else:
                yield decoded

    def _add_block(
        self, file: Storage, key: tuple[int, int], messages: list[tuple[Channel, int]]
    ) -> None:
        earliest: dict[str, int] = {}
        for channel, time in messages:
            name = channel.topic
            if name not in self.topics:
                self.topics[name] = RecordedTopic(name, channel.msgtype, channel.qos)
            if channel.msgtype == self.topics[name].msgtype:
                self.topics[name].msgcount += 1
                earliest[name] = min(time, earliest.get(name, time))
            else:
                file.damage.append(f"has messages of a second type on {name}")
        self._blocks.append(_Block(file, key, earliest))

    def _damage(self) -> Iterator[str]:
        for file in self._files:
            if found := list(dict.fromkeys(file.damage)):
                more = ", and more" * (len(found) > _DAMAGES_NAMED)
                named = ", and ".join(found[:_DAMAGES_NAMED])
                yield f"{file.path}: {named}{more}{_SALVAGED}"

    def _read(self, topics: set[str]) -> Iterator[tuple[Iterator[Entry], float]]:
        """Each block's messages, and the least time of those in later blocks."""
        blocks = [block for block in self._blocks if not topics.isdisjoint(block.earliest)]
        firsts = [min(t for name, t in b.earliest.items() if name in topics) for b in blocks]
        later = [*accumulate(reversed(firsts), min, initial=float("inf"))][-2::-1]
        allowance = Allowance(self._size)
        for index, block in enumerate(with_progress(blocks, "Reading messages", len(blocks))):
            yield self._entries(block, topics, allowance), later[index]
        for warning in self._damage():
            self.warn(warning)

    def _entries(self, block: _Block, topics: set[str], allowance: Allowance) -> Iterator[Entry]:
        for entry in block.file.read(block.key, topics):
            if entry.channel.msgtype != self.topics[entry.channel.topic].msgtype:
                continue
            # rosbag2 can compress each message by itself. No CDR begins like that.
            if entry.data.startswith(ZSTD_MAGIC):
                entry = entry._replace(data=unpack(block.file.path, entry.data, "zstd"))
                allowance.spend(block.file.path, len(entry.data))
            yield entry

    def _in_order_of_time(self, topics: set[str]) -> Iterator[Entry]:
        waiting: list[tuple[int, int, Entry]] = []
        numbers, held = count(), 0

        def release(until: float) -> Iterator[Entry]:
            nonlocal held
            while waiting and (waiting[0][0] <= until or held > _MOST_HELD_BYTES):
                entry = heapq.heappop(waiting)[2]
                held -= len(entry.data) + _BYTES_AN_ENTRY
                yield entry

        for entries, later in self._read(topics):
            for entry in entries:
                heapq.heappush(waiting, (entry.time, next(numbers), entry))
                if (held := held + len(entry.data) + _BYTES_AN_ENTRY) > _MOST_HELD_BYTES:
                    yield from release(-1)
            yield from release(later)

    def _decoded(self, entries: Iterator[Entry]) -> Iterator[tuple[Entry, Any]]:
        spoilt = Counter[str]()
        for entry in entries:
            types = self._types_for(entry.channel)
            try:
                message = types.deserialize_cdr(entry.data, entry.channel.msgtype)
            except Exception:  # The generated decoders raise whatever the damage leads to.
                spoilt[entry.channel.topic] += 1
            else:
                yield entry, message
        for topic, number in spoilt.items():
            self.warn(f"{self.path}: {topic}: skipped {number:,} messages that cannot be decoded")

    def _types_for(self, channel: Channel) -> Typestore:
        """A definition is parsed only when it is needed, so an unknown type harms no other."""
        # A recording that was resumed after an upgrade may define a type in two ways.
        name, key = channel.msgtype, (channel.msgtype, channel.definition)
        if key not in self._types:
            # Older bags hold no definitions; the standard types have not changed since.
            types = _standard_types()
            if name not in types.fielddefs:
                types = get_typestore(Stores.EMPTY)
                try:
                    _register(types, name, channel.definition)
                except Exception as error:  # Likewise.
                    raise InputError(
                        f"{self.path}: {channel.topic}: has no definition of {name} that can be "
                        "read; record with ROS 2 Jazzy or later, with Fleetsense sourced"
                    ) from error
            self._types[key] = types
        return self._types[key]


@contextmanager
def read_bag(path: Path, warn: Callable[[str], object] = lambda text: None) -> Iterator[Bag]:
    """Takes a bag's folder, a file in it, or a results folder that holds one."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            bag = Bag(path, Path(scratch), warn)
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error}); check the path") from error
        yield bag


@cache
def _standard_types() -> Typestore:
    return get_typestore(Stores.ROS2_JAZZY)


def _register(types: Typestore, name: str, definition: str) -> None:
    if not definition.strip():
        raise LookupError(name)
    if _IDL_HEADING.match(definition):
        for part in _IDL_HEADING.split(definition)[1:]:
            types.register(get_types_from_idl(part))
    else:
        types.register(get_types_from_msg(definition, name))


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
    if get_origin(hint) is np.ndarray:
        return lambda values: np.array(values, dtype=np.float32)
    item = _decoder(get_args(hint)[0])
    return lambda items: tuple(map(item, items))
