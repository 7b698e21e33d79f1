"""Decides which packets a node takes, and emulates the radio's range and loss.

Unpacking a message is most of what it costs, so packets arrive as bytes. Every packet begins with
its sender and the sender's place, which is enough to pass over most of those that do not matter.
"""

import math
import struct
from collections.abc import Iterator

from rclpy.serialization import deserialize_message

from fleetsense.core.geometry import XY
from fleetsense.core.protocol import TIME_SLACK, Addressed, Packet, next_multiple
from fleetsense.core.radio import Links
from fleetsense.robot.intent_audience import REACH
from fleetsense.robot.messages import Intent
from fleetsense.ros.conversions import finite, from_ros, ros_type

_FAR = 2 * REACH
_FAR_PERIOD = 1.0
"""Of a far robot's intents only the latest is unpacked, this often.

Two robots would have to close at over 3 m/s to come within reach in that time.
"""
_CDR_HEADER = 4


def origin_of(data: bytes) -> tuple[str, XY]:
    """A packet's `sender` and `sent_from`, read from its CDR encoding."""
    try:
        order = "<" if data[1] & 1 else ">"
        (length,) = struct.unpack_from(f"{order}I", data, _CDR_HEADER)
        # The name ends in a zero, and the numbers after it are aligned to eight bytes.
        name, x, y = struct.unpack_from(
            f"{order}4x{length}s{-(4 + length) % 8}xdd", data, _CDR_HEADER
        )
    except (IndexError, struct.error) as error:
        raise ValueError("it is cut short") from error
    return name[:-1].decode(), (x, y)


class Receiver:
    """One node's end of the radio. Without `links`, nothing is emulated."""

    def __init__(self, host: str, position: XY, reach: float, links: Links | None) -> None:
        self.position = position
        self._host, self._reach, self._links = host, reach, links
        self._far: dict[str, bytes] = {}
        self._unpack_at = 0.0

    def take(self, kind: type[Packet], data: bytes, now: float) -> Packet | None:
        """Raises ValueError for a packet that makes no sense."""
        sender, place = origin_of(data)
        if sender == self._host:
            return _unpack(kind, data) if kind.heard_on_board else None
        distance = math.dist(place, self.position)
        if self._links is not None and (
            finite(distance) > self._reach or not self._links.carry(sender, self._host, now)
        ):
            return None
        if kind is Intent:
            if distance > _FAR:
                self._far[sender] = data
                return None
            self._far.pop(sender, None)
        packet = _unpack(kind, data)
        return None if isinstance(packet, Addressed) and packet.via != self._host else packet

    def far_intents(self, now: float) -> Iterator[Packet]:
        """Those that are due. After a ValueError, the rest come with the next call."""
        if now + TIME_SLACK >= self._unpack_at:
            while self._far:
                yield _unpack(Intent, self._far.popitem()[1])
            self._unpack_at = next_multiple(now, _FAR_PERIOD)


def _unpack(kind: type[Packet], data: bytes) -> Packet:
    try:
        raw = deserialize_message(data, ros_type(kind))
    except RuntimeError as error:
        raise ValueError(f"it is no {kind.__name__}") from error
    return from_ros(kind, raw)
