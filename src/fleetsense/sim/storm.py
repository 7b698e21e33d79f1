"""Seeded trouble for a radio network: partitions, and lost, doubled and late packets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Spell:
    """A stretch of time."""

    start: float
    end: float

    def holds(self, now: float) -> bool:
        return self.start <= now < self.end


@dataclass(frozen=True)
class Partition(Spell):
    """A time during which the network is split in two."""

    island: frozenset[str]
    """These hosts hear only each other."""


@dataclass(frozen=True)
class Noise(Spell):
    """A time of bad radio, with the shares of packets that are lost, doubled and late."""

    lost: float
    doubled: float
    late: float
    most_delay: float


class Storm:
    """Decides what becomes of each packet, under partitions and noise."""

    def __init__(
        self, partitions: Sequence[Partition], noise: Noise, rng: np.random.Generator
    ) -> None:
        self.partitions, self.noise, self._rng = partitions, noise, rng

    def parts(self, first: str, second: str, now: float) -> bool:
        return any(
            partition.holds(now) and (first in partition.island) != (second in partition.island)
            for partition in self.partitions
        )

    def delays(self, sender: str, receiver: str, now: float) -> list[float]:
        """One for each copy of a packet that arrives."""
        noise, draw = self.noise, self._rng.random
        if self.parts(sender, receiver, now):
            return []
        if not noise.holds(now):
            return [0.0]
        if draw() < noise.lost:
            return []
        copies = [draw() * noise.most_delay if draw() < noise.late else 0.0]
        return [*copies, draw() * noise.most_delay] if draw() < noise.doubled else copies
