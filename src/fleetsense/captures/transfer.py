"""Carries captures from a robot to the base in parts, through loss, outages and restarts.

The base says which parts it lacks, so one that has forgotten them simply asks again. A robot keeps
a capture until the base says that it is stored.
"""

import math
from dataclasses import replace

from fleetsense.captures.messages import (
    PART_BYTES,
    WINDOW,
    Capture,
    CapturePart,
    CaptureReceipt,
    CaptureState,
    Format,
)
from fleetsense.captures.settings import MOST_BYTES
from fleetsense.core.protocol import TIME_SLACK, Message, Serial

MOST_BYTES_HELD, MOST_HELD = 32_000_000, 10_000
_RETRY_PERIOD = 0.5


class Uploader:
    """A robot's captures that the base has not stored yet. Those of one part go first."""

    def __init__(self, robot: str) -> None:
        self._robot = robot
        self._held: dict[int, Capture] = {}
        self._numbers, self._sequences = Serial(), Serial()
        self._wanted: dict[int, tuple[int, ...]] = {}
        self._retry_at, self._has_news = 0.0, False

    def add(self, capture: Capture, now: float) -> None:
        self._held[self._numbers.next(now)] = capture
        self._has_news = True
        excess = sum(len(held.data) for held in self._held.values()) - MOST_BYTES_HELD
        for number, held in list(self._held.items()):
            if excess > 0 and len(held.data) > PART_BYTES:
                excess -= len(held.data)
                del self._held[number]
                self._held[self._numbers.next(now)] = _dropped(held)
        while len(self._held) > MOST_HELD:
            del self._held[next(iter(self._held))]

    def holds_a_failure_of(self, event_id: str) -> bool:
        held = self._held.values()
        return any(c.event_id == event_id and c.state is CaptureState.FAILED for c in held)

    def hear(self, receipt: CaptureReceipt) -> None:
        if receipt.number not in self._held:
            return
        if receipt.missing:
            self._wanted[receipt.number] = receipt.missing[:WINDOW]
        else:
            del self._held[receipt.number]
            self._has_news = True

    def packets(self, now: float) -> list[Message]:
        """What the base has asked for; else an offer, which costs one part a capture."""
        wanted = {n: parts for n, parts in self._wanted.items() if n in self._held}
        if self._held and not wanted and (self._has_news or now + TIME_SLACK >= self._retry_at):
            small = [n for n, capture in self._held.items() if len(capture.data) <= PART_BYTES]
            # In an outage one offer is enough to find out when it ends.
            offered = small[: WINDOW if self._has_news else 1] or [next(iter(self._held))]
            wanted, self._has_news = dict.fromkeys(offered, (0,)), False
        self._wanted = {}
        if wanted:
            self._retry_at = now + _RETRY_PERIOD
        return [self._part(n, index, now) for n, parts in wanted.items() for index in parts]

    def _part(self, number: int, index: int, now: float) -> CapturePart:
        capture = self._held[number]
        return CapturePart(
            sender=self._robot,
            robot=self._robot,
            sequence=self._sequences.next(now),
            number=number,
            index=index,
            count=max(1, math.ceil(len(capture.data) / PART_BYTES)),
            capture=replace(capture, data=capture.data[index * PART_BYTES :][:PART_BYTES]),
        )


def _dropped(capture: Capture) -> Capture:
    why = f"dropped: over {MOST_BYTES_HELD // 10**6} MB waited on the robot for the base"
    return replace(capture, state=CaptureState.FAILED, detail=why, format=Format.NONE, data=b"")


class Assembly:
    """The parts of one capture that have reached the base."""

    def __init__(self, first: CapturePart) -> None:
        self.number = first.number
        self._count = first.count
        self._header = replace(first.capture, data=b"")
        self._pieces: dict[int, bytes] = {}

    def takes(self, part: CapturePart) -> bool:
        """A restarted robot may use a number again."""
        header = replace(part.capture, data=b"")
        return (part.number, part.count, header) == (self.number, self._count, self._header)

    def add(self, part: CapturePart) -> None:
        self._pieces[part.index] = part.capture.data

    @property
    def missing(self) -> tuple[int, ...]:
        return tuple(n for n in range(self._count) if n not in self._pieces)[:WINDOW]

    @property
    def capture(self) -> Capture | None:
        if len(self._pieces) < self._count:
            return None
        return replace(self._header, data=b"".join(self._pieces[n] for n in range(self._count)))


def is_well_formed(part: CapturePart) -> bool:
    is_small = len(part.capture.data) <= PART_BYTES and part.count <= MOST_BYTES / PART_BYTES + 1
    return is_small and part.index < part.count and part.capture.state is not CaptureState.AWAITED
