"""One node's record of shut passages, which it keeps in step with its neighbours' by gossip.

Of two sightings of one passage the later holds. A passage seen open is remembered as such for as
long as an earlier sighting could still be on its way, so that one cannot bring it back.
"""

import math
from dataclasses import replace

import numpy as np

from fleetsense.building.messages import Blockage, BlockageReport
from fleetsense.core.geometry import Array, distances_to_path
from fleetsense.core.protocol import TIME_SLACK, Message

LONGEST_MEMORY = 300.0
_MOST_KNOWN = 32

# Metres.
_SAME_PASSAGE = 0.4
_SAME_LINE = 0.15
_LONGEST_LINE = 30.0

# Seconds.
_CLOCK_ERROR = 5.0
_FIRST_REPEAT, _LAST_REPEAT = 1.0, 8.0


class BlockageMap:
    """The blockages that one node has seen or heard of. It sends nothing while it knows of none."""

    def __init__(self, name: str) -> None:
        self.shut: tuple[Blockage, ...] = ()
        """Replaced only when a passage is added, moved or dropped, so the times may be old."""
        self._name = name
        self._known: list[Blockage] = []
        self._send_at, self._period = math.inf, _FIRST_REPEAT

    def at(self, line: Array) -> Blockage | None:
        """The latest sighting of the passage that this line crosses."""
        return max(self._alike(line), key=lambda known: known.seen_at, default=None)

    def hear(self, report: BlockageReport, now: float) -> None:
        for blockage in report.blockages[:_MOST_KNOWN]:
            if blockage not in self._known:
                self.add(blockage, now)

    def add(self, new: Blockage, now: float) -> None:
        # A sighting from a clock that runs ahead could never be replaced.
        is_sound = new.seen_at <= now + _CLOCK_ERROR and now < new.until
        if not is_sound or not 0 < math.dist(new.start, new.end) <= _LONGEST_LINE:
            return
        alike = self._alike(line_of(new))
        if any((old.seen_at, old.is_open) >= (new.seen_at, new.is_open) for old in alike):
            return
        until = max([new.until, *(old.until for old in alike if new.is_open)])
        new = replace(new, until=min(until, new.seen_at + LONGEST_MEMORY))
        others = [old for old in self._known if old not in alike]
        self._known = sorted([*others, new], key=lambda known: known.seen_at)[-_MOST_KNOWN:]
        if self._update_shut():
            self._send_at, self._period = now, _FIRST_REPEAT
        self._send_at = min(self._send_at, now + self._period)

    def tick(self, now: float) -> list[Message]:
        """Forgets what is old. News goes out at once, and is repeated ever less often."""
        if not self._known:
            return []
        if any(known.until <= now for known in self._known):
            self._known = [known for known in self._known if known.until > now]
            self._update_shut()
        if now + TIME_SLACK < self._send_at or not self._known:
            return []
        self._send_at, self._period = now + self._period, min(2 * self._period, _LAST_REPEAT)
        return [BlockageReport(self._name, tuple(self._known))]

    def _alike(self, line: Array) -> list[Blockage]:
        def gap(one: Array, other: Array) -> float:
            return float(distances_to_path(one.mean(axis=0)[None], other)[0])

        return [
            known
            for known in self._known
            if min(gap(line, line_of(known)), gap(line_of(known), line)) < _SAME_PASSAGE
        ]

    def _update_shut(self) -> bool:
        shut = [known for known in self._known if not known.is_open]
        is_same = len(shut) == len(self.shut) and all(
            any(_is_same_line(new, old) for old in self.shut) for new in shut
        )
        if not is_same:
            self.shut = tuple(shut)
        return not is_same


def line_of(blockage: Blockage) -> Array:
    return np.array([blockage.start, blockage.end])


def _is_same_line(one: Blockage, other: Blockage) -> bool:
    ends = sorted([one.start, one.end], key=lambda end: math.dist(end, other.start))
    return max(map(math.dist, ends, (other.start, other.end))) < _SAME_LINE
