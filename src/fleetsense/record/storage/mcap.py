"""Reads an MCAP file from its beginning, as far as it is whole.

The libraries need the index at the file's end, or a whole last chunk. A robot that loses power
leaves neither, and the file system may fill the end with zeros.
"""

import io
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from fleetsense.record.storage.base import (
    MOST_AT_ONCE,
    Allowance,
    Channel,
    Entry,
    too_large,
    unpack,
)

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 2, 3, 4, 5, 6, 15
_RECORD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")
_CHUNK_HEAD = struct.Struct("<16xQII")
_BLOCK = 2**20
_LONGEST_TEXT = 2**20
_MESSAGES_AT_ONCE = 10_000

Record = tuple[int, bytes]


class McapFile:
    """One MCAP file of a bag."""

    def __init__(self, path: Path, source: Path, allowance: Allowance) -> None:
        """`source` is the file itself, or its unpacked copy."""
        self.path, self._source, self._allowance = path, source, allowance
        self.damage: list[str] = []
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Channel] = {}
        self._blocks = self._find_blocks()

    def scan(self) -> Iterator[tuple[tuple[int, int], list[tuple[Channel, int]]]]:
        for key in self._blocks:
            found, count, lost = [], 0, 0
            for kind, content in self._records(key, self.damage):
                if (count := count + 1) % _MESSAGES_AT_ONCE == 0:
                    self._allowance.spend(self.path, messages=_MESSAGES_AT_ONCE)
                try:
                    if kind == _MESSAGE:
                        number, time = _MESSAGE_HEAD.unpack_from(content)
                        found.append((self._channels[number], time))
                    elif kind in (_SCHEMA, _CHANNEL):
                        self._define(kind, io.BytesIO(content))
                except (struct.error, KeyError):
                    lost += 1
            self._allowance.spend(self.path, messages=count % _MESSAGES_AT_ONCE)
            if lost:
                self.damage.append(f"has {lost:,} damaged records after byte {key[0]:,}")
            yield key, found

    def read(self, key: tuple[int, int], topics: set[str]) -> Iterator[Entry]:
        for kind, content in self._records(key, []):
            if kind == _MESSAGE and len(content) >= _MESSAGE_HEAD.size:
                number, time = _MESSAGE_HEAD.unpack_from(content)
                channel = self._channels.get(number)
                if channel is not None and channel.topic in topics:
                    yield Entry(channel, time, content[_MESSAGE_HEAD.size :])

    def _find_blocks(self) -> list[tuple[int, int]]:
        """Spans of bytes. Only the records' heads are read, so a huge file is refused at once."""
        blocks, start, at, is_whole = [], len(MAGIC), len(MAGIC), False
        with self._source.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            written = _end_before_zeros(file, size)
            while at + _RECORD.size <= written:
                file.seek(at)
                head = file.read(_RECORD.size + _CHUNK_HEAD.size)
                kind, length = _RECORD.unpack_from(head)
                if (is_whole := kind in (_DATA_END, _FOOTER)) or not kind:
                    break
                end = at + _RECORD.size + length
                # A record that runs on into the zeros may never have been written out.
                is_cut = end > written and (end != size or kind == _CHUNK)
                if is_cut and (kind != _CHUNK or written - at > MOST_AT_ONCE):
                    break
                self._allowance.spend(self.path, messages=1)
                if kind in (_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK):
                    inside = self._unpacked_size(head) if kind == _CHUNK else 0
                    if max(min(end, written) - at, inside) > MOST_AT_ONCE:
                        raise too_large(self.path)
                    self._allowance.spend(self.path, inside)
                    at = written if is_cut else end
                    if kind == _CHUNK or at - start > _BLOCK:
                        blocks.append((start, start := at))
                else:
                    blocks.append((start, at))
                    start = at = end
        if not is_whole:
            self.damage.append(f"is cut off or damaged at byte {at:,} of {size:,}")
        return [(first, end) for first, end in (*blocks, (start, at)) if first < end]

    @staticmethod
    def _unpacked_size(head: bytes) -> int:
        whole = len(head) == _RECORD.size + _CHUNK_HEAD.size
        size, _, is_packed = _CHUNK_HEAD.unpack_from(head, _RECORD.size) if whole else (0, 0, 0)
        return int(size) if is_packed else 0

    def _records(self, key: tuple[int, int], damage: list[str]) -> Iterator[Record]:
        with self._source.open("rb") as file:
            file.seek(key[0])
            data = file.read(key[1] - key[0])
        for kind, content, is_whole in _split(data):
            if kind == _CHUNK:
                inside, problem = self._open_chunk(content, is_whole)
                covered = 0
                for inner_kind, inner, is_sound in _split(inside):
                    if is_sound:
                        covered += _RECORD.size + len(inner)
                        yield inner_kind, inner
                if problem or (is_whole and covered < len(inside)):
                    damage.append(
                        f"has a chunk before byte {key[1]:,} that {problem or 'is damaged'}"
                    )
            elif is_whole:
                yield kind, content

    def _open_chunk(self, content: bytes, is_whole: bool) -> tuple[bytes, str]:
        """Its records, and what is wrong with it. A cut one gives those that it has."""
        if len(content) < _CHUNK_HEAD.size:
            return b"", "is damaged" * is_whole
        size, checksum, letters = _CHUNK_HEAD.unpack_from(content)
        after_name = _CHUNK_HEAD.size + letters
        compression = content[_CHUNK_HEAD.size : after_name][:20].decode(errors="replace")
        records = content[after_name + 8 :]
        if compression in ("zstd", "lz4"):
            records = unpack(self.path, records, compression, size)
        elif compression:
            return b"", f"is compressed as {compression!r}, which is not known here" * is_whole
        records = records[:size]
        if not is_whole or (len(records) == size and checksum in (0, zlib.crc32(records))):
            return records, ""
        return b"", "is damaged"

    def _define(self, kind: int, content: IO[bytes]) -> None:
        (number,) = struct.unpack("<H", content.read(2))
        if kind == _SCHEMA:
            name, encoding, definition = _text(content), _text(content), _text(content)
            self._schemas.setdefault(number, (name, definition * encoding.startswith("ros2")))
            return
        (schema,) = struct.unpack("<H", content.read(2))
        topic, encoding, qos = _text(content), _text(content), ""
        content.read(4)
        while (key := _text(content, or_nothing=True)) and not qos:
            qos = _text(content) * (key == "offered_qos_profiles")
        name, definition = self._schemas.get(schema, ("", ""))
        self._channels.setdefault(
            number, Channel(topic, name * (encoding == "cdr"), definition, qos)
        )


def _split(data: bytes) -> Iterator[tuple[int, bytes, bool]]:
    """The kind and the content of each record, and whether it is whole."""
    at = 0
    while at + _RECORD.size <= len(data):
        kind, length = _RECORD.unpack_from(data, at)
        if not kind:
            return
        start, at = at + _RECORD.size, at + _RECORD.size + length
        yield kind, data[start:at], at <= len(data)


def _text(content: IO[bytes], or_nothing: bool = False) -> str:
    head = content.read(4)
    (length,) = (0,) if or_nothing and not head else struct.unpack("<I", head)
    if length > _LONGEST_TEXT:
        raise struct.error("the text is too long")
    return content.read(length).decode(errors="replace")


def _end_before_zeros(file: IO[bytes], size: int) -> int:
    for end in range(size, 0, -_BLOCK):
        start = file.seek(max(0, end - _BLOCK))
        if kept := len(file.read(end - start).rstrip(b"\0")):
            return start + kept
    return 0
