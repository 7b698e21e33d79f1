"""What one node knows of the building now, and the ways that this leaves."""

import copy
from contextlib import suppress

import shapely

from fleetsense.building.blockages import BlockageMap, line_of
from fleetsense.building.closures import closed_area
from fleetsense.building.messages import Blockage, BlockageReport, Closure, Closures
from fleetsense.core.errors import InputError
from fleetsense.core.protocol import Message
from fleetsense.field import Roadmap

NEWS = (Closures, BlockageReport)
"""What a protocol listens to for its `Building`."""


class Building:
    """The closures and blockages that have reached one node, cut out of the scenario's roadmap."""

    def __init__(self, name: str, roadmap: Roadmap) -> None:
        self.blockages = BlockageMap(name)
        self.closures: tuple[Closure, ...] = ()
        self.closed: shapely.Geometry = shapely.Polygon()
        self.mapped = roadmap
        """With the scenario's zones only."""
        self.permitted = roadmap
        """Without what is closed."""
        self._passable: tuple[Roadmap, tuple[Blockage, ...], Roadmap] = roadmap, (), roadmap
        self._others: dict[Roadmap, Building] = {}

    @property
    def passable(self) -> Roadmap:
        """Without what is closed, and without the passages that are taken to be shut."""
        permitted, shut = self.permitted, self.blockages.shut
        if self._passable[:2] != (permitted, shut):
            lines = shapely.multilinestrings([line_of(known) for known in shut]) if shut else None
            self._passable = permitted, shut, permitted.without(lines) if shut else permitted
        return self._passable[2]

    def like(self, roadmap: Roadmap, mapped: Roadmap) -> Roadmap:
        """One of these three roadmaps, for a robot of another size whose own is `mapped`."""
        if mapped is self.mapped:
            return roadmap
        if roadmap is self.mapped:
            return mapped
        if mapped not in self._others:
            other = self._others[mapped] = copy.copy(self)
            other.mapped, other.permitted = mapped, mapped.without(self.closed)
            other._passable = mapped, (), mapped
        other = self._others[mapped]
        return other.permitted if roadmap is self.permitted else other.passable

    def hear(self, message: Message, now: float) -> None:
        if isinstance(message, BlockageReport):
            self.blockages.hear(message, now)
        elif isinstance(message, Closures) and message.closures != self.closures:
            areas = []
            for closure in message.closures:
                # The dispatcher sends none that is faulty, but anyone can publish on the topic.
                with suppress(InputError):
                    areas.append(closed_area(closure))
            self.closures, self.closed = message.closures, shapely.union_all(areas)
            self.permitted, self._others = self.mapped.without(self.closed), {}
