"""What MCAP and SQLite files have in common, and the limits on unpacking them."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple, Protocol

from fleetsense.core.errors import InputError

MOST_AT_ONCE = 256 * 2**20
"""Bytes of a chunk or a message."""
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_FREE_BYTES, _MOST_RATIO = 2**30, 200
_FREE_MESSAGES = 1_000_000
_BLOCK = 2**16


@dataclass(frozen=True)
class Channel:
    """A topic, as a storage file declares it."""

    topic: str
    msgtype: str
    """Empty if its messages are not in ROS 2's encoding."""
    definition: str = ""
    qos: str = ""


class Entry(NamedTuple):
    """One recorded message, still serialised."""

    channel: Channel
    time: int
    """Nanoseconds on the recorder's clock."""
    data: bytes


class Storage(Protocol):
    """A file as blocks of messages, each of which can be read again by its key."""

    path: Path
    damage: list[str]

    def scan(self) -> Iterator[tuple[tuple[int, int], list[tuple[Channel, int]]]]:
        """Each block's key, and the channel and time of each of its messages."""

    def read(self, key: tuple[int, int], topics: set[str]) -> Iterator[Entry]: ...


class Allowance:
    """How much files of this size may unpack to. A bag is refused once it is used up."""

    def __init__(self, size: int) -> None:
        self._bytes = self._most_bytes = _FREE_BYTES + _MOST_RATIO * size
        self._messages = self._most_messages = _FREE_MESSAGES + size // 4

    def spend(self, path: Path, size: int = 0, messages: int = 0) -> None:
        self._bytes, self._messages = self._bytes - size, self._messages - messages
        if self._bytes < 0 or self._messages < 0:
            limits = f"{self._most_bytes >> 20:,} MB or {self._most_messages:,} messages"
            raise InputError(
                f"{path}: unpacks to more than {limits}, the limit for a bag of its size; "
                "if it is sound, store it uncompressed with 'ros2 bag convert'"
            )


def too_large(path: Path) -> InputError:
    problem = f"has a chunk or a message of more than {MOST_AT_ONCE >> 20} MB"
    return InputError(f"{path}: {problem}; leave that topic out with 'ros2 bag convert'")


def unpacked(source: IO[bytes], compression: str) -> Iterator[bytes]:
    """Block by block, and as far as the data is sound."""
    import lz4.frame
    import zstandard

    if compression == "zstd":
        reader = zstandard.ZstdDecompressor().stream_reader(source, read_across_frames=True)
    else:
        reader = lz4.frame.LZ4FrameFile(source)
    try:
        while block := reader.read1(_BLOCK):
            yield block
    except (zstandard.ZstdError, RuntimeError, EOFError):
        return


def unpack(path: Path, data: bytes, compression: str, most: int = MOST_AT_ONCE) -> bytes:
    """No more than `most` bytes."""
    whole = io.BytesIO()
    for block in unpacked(io.BytesIO(data), compression):
        whole.write(block)
        if whole.tell() > MOST_AT_ONCE:
            raise too_large(path)
        if whole.tell() > most:
            whole.truncate(most)
            break
    return whole.getvalue()
