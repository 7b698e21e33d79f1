"""The records of an MCAP file without chunks, as https://mcap.dev/spec defines them.

The `mcap` library writes the same, but rosdep cannot install it.
"""

import struct
import zlib
from collections.abc import Mapping, Sequence
from enum import IntEnum

MAGIC = b"\x89MCAP0\r\n"


class Opcode(IntEnum):
    """The kinds of record that we write."""

    HEADER = 0x01
    FOOTER = 0x02
    SCHEMA = 0x03
    CHANNEL = 0x04
    MESSAGE = 0x05
    STATISTICS = 0x0B
    SUMMARY_OFFSET = 0x0E
    DATA_END = 0x0F


def beginning() -> bytes:
    return MAGIC + _record(Opcode.HEADER, _text("ros2"), _text("fleetsense"))


def schema(number: int, name: str, definition: str) -> bytes:
    texts = map(_text, (name, "ros2msg", definition))
    return _record(Opcode.SCHEMA, struct.pack("<H", number), *texts)


def channel(number: int, schema_number: int, topic: str, notes: Mapping[str, str]) -> bytes:
    pairs = _sized(b"".join(_text(key) + _text(value) for key, value in notes.items()))
    numbers = struct.pack("<HH", number, schema_number)
    return _record(Opcode.CHANNEL, numbers, _text(topic), _text("cdr"), pairs)


def message(channel_number: int, nanoseconds: int, data: bytes) -> bytes:
    head = struct.pack("<HIQQ", channel_number, 0, nanoseconds, nanoseconds)
    return _record(Opcode.MESSAGE, head, data)


def plain_ending() -> bytes:
    return _data_end() + _record(Opcode.FOOTER, struct.pack("<QQI", 0, 0, 0)) + MAGIC


def ending_with_summary(
    position: int,
    schemas: Sequence[bytes],
    channels: Sequence[bytes],
    counts: Mapping[int, int],
    span: tuple[int, int],
) -> bytes:
    """`position` is where it will stand in the file, and `counts` are by channel."""
    totals = struct.pack(
        "<QHIIIIQQ", sum(counts.values()), len(schemas), len(channels), 0, 0, 0, *span
    )
    each = _sized(b"".join(struct.pack("<HQ", *pair) for pair in counts.items()))
    groups = {
        Opcode.SCHEMA: b"".join(schemas),
        Opcode.CHANNEL: b"".join(channels),
        Opcode.STATISTICS: _record(Opcode.STATISTICS, totals, each),
    }
    start, summary, offsets = position + len(_data_end()), b"", b""
    for opcode, group in groups.items():
        where = struct.pack("<BQQ", opcode, start + len(summary), len(group))
        summary, offsets = summary + group, offsets + _record(Opcode.SUMMARY_OFFSET, where)
    footer = _record(Opcode.FOOTER, struct.pack("<QQI", start, start + len(summary), 0))
    checked = summary + offsets + footer[:-4]
    return _data_end() + checked + struct.pack("<I", zlib.crc32(checked)) + MAGIC


def _data_end() -> bytes:
    return _record(Opcode.DATA_END, struct.pack("<I", 0))


def _record(opcode: Opcode, *parts: bytes) -> bytes:
    content = b"".join(parts)
    return struct.pack("<BQ", opcode, len(content)) + content


def _text(text: str) -> bytes:
    return _sized(text.encode())


def _sized(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data
