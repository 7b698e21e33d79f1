"""Looks into the MCAP files that we write ourselves, and mends one that a power cut left open."""

import os
import shutil
import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from fleetsense.core.errors import InputError
from fleetsense.record import mcap_records
from fleetsense.record.mcap_records import MAGIC, Opcode

_HEAD, _MESSAGE_HEAD = struct.Struct("<BQ"), struct.Struct("<HIQQ")
_FOOTER = struct.Struct("<BQQQI")
_WHILE_RECORDING = {Opcode.HEADER, Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE}
_OUR_WRITERS = "fleetsense", "mcap-python"
"""The first release wrote with that library."""
_LONGEST_TORN_END = 4096
"""More than this after the last whole record is kept aside, as it may hold whole ones."""


@dataclass(frozen=True)
class Described:
    """A topic, as its file describes it."""

    topic: str
    type_name: str
    notes: dict[str, str]


@dataclass
class Contents:
    """What one file holds, but for its messages."""

    schemas: list[bytes] = field(default_factory=list)
    channels: list[bytes] = field(default_factory=list)
    topics: dict[int, Described] = field(default_factory=dict)
    counts: Counter[int] = field(default_factory=Counter)
    start: int = 0
    end: int = 0
    """In nanoseconds, like the start."""
    _type_names: dict[int, str] = field(default_factory=dict)

    def add_record(self, opcode: int, body: bytes) -> None:
        if opcode == Opcode.MESSAGE:
            channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
            if channel not in self.topics or time < self.end:
                raise ValueError("a message is damaged")
            self.add_message(channel, time)
        elif opcode == Opcode.SCHEMA:
            self._type_names[struct.unpack_from("<H", body)[0]] = next(_texts(body[2:]))
            self.schemas.append(_HEAD.pack(opcode, len(body)) + body)
        elif opcode == Opcode.CHANNEL:
            number, schema = struct.unpack_from("<HH", body)
            topic, _, pairs = _sized(body[4:])
            notes = dict(zip(*[_texts(pairs)] * 2, strict=True))
            self.topics[number] = Described(topic.decode(), self._type_names[schema], notes)
            self.channels.append(_HEAD.pack(opcode, len(body)) + body)
        elif opcode == Opcode.STATISTICS:
            self.start, self.end = struct.unpack_from("<QQ", body, 26)
            self.counts = Counter(dict(struct.iter_unpack("<HQ", body[46:])))

    def add_message(self, channel: int, time: int) -> None:
        self.start, self.end = self.start if self.counts else time, time
        self.counts[channel] += 1

    def ending(self, position: int) -> bytes:
        counts, span = dict(sorted(self.counts.items())), (self.start, self.end)
        return mcap_records.ending_with_summary(position, self.schemas, self.channels, counts, span)


def close_if_open(path: Path) -> Contents | None:
    """Gives the file a proper ending after its last whole record. None if it has no beginning."""
    with path.open("r+b") as file:
        if (writer := _writer(file)) is None:
            return None
        if not writer.startswith(_OUR_WRITERS):
            cure = "move its folder away, or choose another for the results"
            raise InputError(f"{path}: was not recorded by Fleetsense; {cure}")
        if (summary := _summary(file)) is not None:
            return summary
        contents, whole = Contents(), file.seek(len(MAGIC))
        for opcode, body in _records(file):
            try:
                if opcode not in _WHILE_RECORDING:
                    break
                contents.add_record(opcode, body)
            except (struct.error, ValueError, KeyError, StopIteration):
                break
            whole = file.tell()
        if file.seek(0, os.SEEK_END) - whole > _LONGEST_TORN_END:
            file.seek(whole)
            with path.with_suffix(".damaged").open("wb") as aside:
                shutil.copyfileobj(file, aside)
        file.truncate(file.seek(whole))
        file.write(contents.ending(whole))
    return contents


def first_track_entry(path: Path) -> tuple[float, float] | None:
    """The mission's time of the file's first `GroundTruth`, and the time on the fleet's clock."""
    contents = Contents()
    try:
        with path.open("rb") as file:
            if not (_writer(file) or "").startswith(_OUR_WRITERS):
                return None
            for opcode, body in _records(file):
                if opcode != Opcode.MESSAGE:
                    contents.add_record(opcode, body)
                    continue
                channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
                if contents.topics[channel].type_name.endswith("/GroundTruth"):
                    # Its first field is the time, after four bytes that name the encoding.
                    seconds, nanoseconds = struct.unpack_from("<iI", body, _MESSAGE_HEAD.size + 4)
                    return time / 1e9, seconds + nanoseconds / 1e9
    except (OSError, struct.error, ValueError, KeyError, StopIteration):
        pass
    return None


def numbered_files(bag: Path) -> dict[int, Path]:
    """In the order of their recording."""
    found = ((path.stem.removeprefix("bag_"), path) for path in bag.glob("bag_*.mcap"))
    return dict(sorted((int(number), path) for number, path in found if number.isdecimal()))


def _writer(file: BinaryIO) -> str | None:
    with suppress(struct.error, ValueError, StopIteration):
        if file.read(len(MAGIC)) == MAGIC:
            _, library = _texts(next(_records(file))[1])
            return library
    return None


def _summary(file: BinaryIO) -> Contents | None:
    try:
        file.seek(-_FOOTER.size - len(MAGIC), os.SEEK_END)
        opcode, _, start, _, _ = _FOOTER.unpack(file.read(_FOOTER.size))
        if opcode != Opcode.FOOTER or file.read() != MAGIC or not start:
            return None
        contents = Contents()
        file.seek(start)
        for record in _records(file):
            contents.add_record(*record)
    except (OSError, struct.error, ValueError, KeyError, StopIteration):
        return None
    return contents if contents.topics else None


def _records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    left = os.fstat(file.fileno()).st_size - file.tell()
    while left >= _HEAD.size:
        opcode, length = _HEAD.unpack(file.read(_HEAD.size))
        left -= _HEAD.size + length
        if left < 0 or not opcode:
            return
        yield opcode, file.read(length)


def _sized(data: bytes) -> Iterator[bytes]:
    while data:
        end = 4 + struct.unpack_from("<I", data)[0]
        yield data[4:end]
        data = data[end:]


def _texts(data: bytes) -> Iterator[str]:
    return (part.decode() for part in _sized(data))
