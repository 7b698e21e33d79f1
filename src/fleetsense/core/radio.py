"""The one rule for who hears a packet, in the simulator and under ROS."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fleetsense.core.protocol import Addressed, Packet, Protocol, Relayed
from fleetsense.core.settings import Settings, setting

_MEMORY = 40.0
"""Time constants of a link, after which nothing of its state is left in a float."""
_TIDY_PERIOD = 30.0


@dataclass(frozen=True)
class RadioSettings(Settings):
    """The scenario's `radio` section."""

    range: float = setting(math.inf, "Emulated radio range in metres.", least=0.01)
    loss: float = setting(0.0, "Emulated share of packets that each receiver loses.", most=1.0)
    outage: float = setting(
        0.0, "Mean seconds for which a link stays down; with 0 each packet is lost alone.", most=1e6
    )


def goes_to_one_robot(kind: type[Packet], radio: RadioSettings) -> bool:
    """With no limit of range nothing is relayed, so what the base tells a robot is for it alone."""
    is_outward = issubclass(kind, Relayed) and not (kind.toward_base or kind.is_for_all)
    return is_outward and radio.range == math.inf


def audience_of(
    packet: Packet, listeners: Iterable[Protocol], radio: RadioSettings, now: float
) -> Collection[str] | None:
    """Who must get a packet; None for all in range. `listeners` hear its kind on its sender."""
    if isinstance(packet, Addressed):
        return (packet.via,)
    if isinstance(packet, Relayed) and goes_to_one_robot(type(packet), radio):
        return (packet.robot,)
    for protocol in listeners:
        if isinstance(packet, protocol.sends):
            return protocol.audience(packet, now)
    return None


class Links:
    """Each direction of a link goes down and up as a Markov chain of its own."""

    def __init__(self, settings: RadioSettings, rng: np.random.Generator) -> None:
        self._loss = settings.loss
        self._forgetting = settings.outage and 1 / (settings.outage * max(1 - settings.loss, 1e-9))
        self._draws = _draws(rng)
        self._states: dict[tuple[str, str], tuple[bool, float]] = {}
        self._tidy_at = 0.0

    def carry(self, sender: str, receiver: str, now: float) -> bool:
        """Whether a packet within range gets through."""
        down = self._loss
        if not down:
            return True
        if not self._forgetting:
            return next(self._draws) >= down
        if now >= self._tidy_at:
            self._tidy(now)
        if (known := self._states.get((sender, receiver))) is not None:
            down += ((not known[0]) - down) * math.exp(-self._forgetting * abs(now - known[1]))
        up = next(self._draws) >= down
        self._states[sender, receiver] = up, now
        return up

    def _tidy(self, now: float) -> None:
        """A state this old has no bearing on the next, and its hosts may have left."""
        memory = _MEMORY / self._forgetting
        self._states = {link: s for link, s in self._states.items() if now - s[1] < memory}
        self._tidy_at = now + max(memory, _TIDY_PERIOD)


def _draws(rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from rng.random(1024).tolist()
