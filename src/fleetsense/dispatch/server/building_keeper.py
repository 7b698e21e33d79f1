"""A dispatcher's part in closures and blockages."""

from collections.abc import Callable, Iterable, Sequence

from fleetsense.building.closures import ClosureList
from fleetsense.building.knowledge import Building
from fleetsense.building.messages import Blockage, Closure, KnownBlockages
from fleetsense.core.protocol import BASE, Message, Protocol
from fleetsense.field import Roadmap


class BuildingKeeper(Protocol):
    """Keeps the operator's closures, and passes on what the robots have found shut."""

    def __init__(self, roadmap: Roadmap, building: Building | None) -> None:
        """Dispatchers on one host share its knowledge of the building."""
        self.closures = ClosureList(roadmap.space.free)
        self._building = building or Building(BASE, roadmap)
        self._shown_shut: tuple[Blockage, ...] | None = None
        self._outbox: list[Message] = []

    def resume_closures(
        self, saved: Iterable[Closure], save: Callable[[Sequence[Closure]], None], now: float
    ) -> None:
        """Call it after `resume`."""
        self.closures.resume(saved, save)
        self._announce_closures(now)

    def set_closure(self, closure: Closure, now: float) -> str:
        """Closes an area, or with no corners lifts a closure. Returns its id."""
        closure_id = self.closures.change(closure)
        self._announce_closures(now)
        return closure_id

    def _announce_closures(self, now: float) -> None:
        self._building.hear(self.closures.message, now)
        self._outbox.append(self.closures.message)

    def _share_blockages(self, now: float) -> None:
        blockages = self._building.blockages
        self._outbox += blockages.tick(now)
        if blockages.shut is not self._shown_shut:
            self._shown_shut = blockages.shut
            self._outbox.append(KnownBlockages(blockages.shut))
