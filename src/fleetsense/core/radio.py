"""The one rule for who hears a packet, in the simulator and under ROS."""

import math
from dataclasses import dataclass
from itertools import compress
from typing import TypeVar

import numpy as np

from fleetsense.core.geometry import XY
from fleetsense.core.settings import Settings, setting

T = TypeVar("T")


@dataclass(frozen=True)
class RadioSettings(Settings):
    range: float = setting(math.inf, "Emulated radio range in metres.", least=0.01)
    loss: float = setting(0.0, "Emulated share of packets that each receiver loses.", most=1.0)

    def delivers(self, sent_from: XY, heard_at: XY, rng: np.random.Generator) -> bool:
        if math.dist(sent_from, heard_at) > self.range:
            return False
        return self.loss == 0.0 or rng.random() >= self.loss

    def survivors(self, listeners: list[T], rng: np.random.Generator) -> list[T]:
        """Those of the listeners in range that do not lose the packet."""
        if self.loss == 0.0:
            return listeners
        return list(compress(listeners, (rng.random(len(listeners)) >= self.loss).tolist()))
