"""The events that a dashboard holds: those that wait, and the latest that have ended."""

from heapq import nsmallest

from fleetsense.dispatch.messages import EventStatus, Status

_MOST_PENDING = 20_000
"""Twice what a dispatcher takes. More are left only by dispatchers whose journals were deleted."""


class RecentEvents:
    """Its size does not grow with the fleet's age."""

    def __init__(self, most_ended: int) -> None:
        self.pending: dict[str, EventStatus] = {}
        self.ended: dict[str, EventStatus] = {}
        self._most_ended = most_ended
        self._forgotten_until = -1.0

    def see(self, event: EventStatus) -> bool:
        """Whether this is the news of an ending. A restarted dispatcher repeats old ones."""
        if event.status is Status.PENDING:
            self.ended.pop(event.id, None)
            self.pending[event.id] = event
            if len(self.pending) > _MOST_PENDING:
                del self.pending[next(iter(self.pending))]
            return False
        was_pending, known = self.pending.pop(event.id, None), self.ended.get(event.id)
        if known is not None and known.time == event.time:
            self.ended[event.id] = event
            return False
        if was_pending is None and event.time < self._forgotten_until:
            return False
        self.ended.pop(event.id, None)
        self.ended[event.id] = event
        if len(self.ended) > self._most_ended:
            oldest = self.ended.pop(next(iter(self.ended)))
            self._forgotten_until = max(self._forgotten_until, oldest.time + 1e-6)
        return True

    def foremost(self, count: int) -> list[EventStatus]:
        """Of those that wait: first those that a robot is on, then by priority and age."""
        return nsmallest(count, self.pending.values(), lambda e: (not e.robot, -e.priority, e.time))
