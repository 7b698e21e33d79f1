"""The base's part in GridSD. It plans nothing: it passes events on, and tracks how they end."""

from collections.abc import Iterable
from dataclasses import replace

from fleetsense.building.messages import BlockageReport, Closures, KnownBlockages
from fleetsense.core.membership import Membership
from fleetsense.core.protocol import BASE, Message, next_multiple
from fleetsense.dispatch.gridsd.messages import CellMessage, GridMail, HeadBeacon
from fleetsense.dispatch.gridsd.router import GridLayout, HeadRouter
from fleetsense.dispatch.messages import EventNeeds, EventNote, EventStatus, Status, WatchRequest
from fleetsense.dispatch.server.event_life import Step, advance
from fleetsense.dispatch.server.event_tracker import EventTracker, IntakeRules

_REPEAT_PERIOD = 2.0
"""Events are repeated to make up for losses, and to inform a new head."""


class Gateway(EventTracker):
    """The base's dispatcher under GridSD: it forwards each event to that event's cell."""

    listens = (BlockageReport, HeadBeacon, GridMail, WatchRequest, EventNote, Membership)
    sends = (BlockageReport, Closures, KnownBlockages, GridMail, EventStatus, EventNeeds)

    def __init__(self, rules: IntakeRules, layout: GridLayout) -> None:
        super().__init__(rules)
        self._grid = layout.grid
        self._router = HeadRouter(BASE, layout.base, layout)
        self._ended_here: dict[str, None] = {}
        """Events whose heads do not yet know that they have ended."""

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, HeadBeacon):
            self._router.hear(message, now)
        elif isinstance(message, BlockageReport):
            self._building.hear(message, now)
        elif isinstance(message, Membership):
            self._rules.abilities.know(message)
        elif isinstance(message, WatchRequest):
            self.keep_watches(message, now)
        elif isinstance(message, EventNote):
            self.annotate(message)
        elif isinstance(message, GridMail) and message.via == BASE:
            for told in message.letter.events:
                self._on_status(told, message.letter.asking, now)
        return self.flush()

    def wake(self, now: float) -> list[Message]:
        self.next_wake = next_multiple(now, _REPEAT_PERIOD)
        self._router.forget_silent(now)
        self._share_blockages(now)
        self._tell([*self._pending, *self._ended_here], asking=True)
        self.raise_recurring(now)
        return self.flush()

    def cancel(self, event_id: str, now: float) -> None:
        if event_id in self._pending:
            super().cancel(event_id, now)
            self._ended_here[event_id] = None
            self._tell([event_id], asking=True)

    def _enter(self, event: EventStatus, now: float) -> None:
        super()._enter(event, now)
        if event.status is Status.CANCELLED:
            self._ended_here[event.id] = None
        if event.status in (Status.PENDING, Status.CANCELLED):
            self._tell([event.id], asking=True)

    def _forget(self, event_id: str) -> None:
        super()._forget(event_id)
        self._ended_here.pop(event_id, None)

    def _on_status(self, told: EventStatus, asking: bool, now: float) -> None:
        known = self.find(told.id)
        if known is None:
            # Reports of one event can fall either side of a cell's border.
            original = self._duplicate_of(told)
        elif self._is_the_same(known, told):
            original = None
        elif told.status is Status.CANCELLED:
            # The head repeats what it was told below.
            original = known
        else:
            # A sensor has used an id again, and the head does not know the earlier event.
            robot = "" if told.status is Status.PENDING else told.robot
            original = self.report(replace(told, robot=robot), now)
        if original is not None:
            if told.status is Status.PENDING:
                told = advance(told, Step.CANCEL, reason=f"the same as {original.id}")
            elif not asking:
                return
            self._send_to_its_cell(told, asking=False)
            return
        if known is not None and told.id not in self.events:
            if asking or told.status is Status.PENDING:
                self._send_to_its_cell(known, asking=False)
            return
        self._accept(told, now)
        if told.status is not Status.PENDING:
            self._finish_as(told, now)
            self._ended_here.pop(told.id, None)
        elif told.id in self._pending:
            step = Step.ASSIGN if told.robot else Step.TAKE_BACK
            self._advance(
                told.id, step, robot=told.robot, reason=told.reason, deadline=told.deadline
            )
        else:
            self._ended_here[told.id] = None
        if asking:
            self._tell([told.id], asking=False)

    def _tell(self, event_ids: Iterable[str], asking: bool) -> None:
        for event_id in event_ids:
            self._send_to_its_cell(self.events[event_id], asking)

    def _send_to_its_cell(self, event: EventStatus, asking: bool) -> None:
        message = CellMessage(self._grid.cell_at(event.position), events=(event,), asking=asking)
        self._outbox += self._router.send(message)
