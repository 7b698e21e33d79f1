"""When each point was last visited, and the base's report of it."""

import math
from collections.abc import Collection

import numpy as np

from fleetsense.core.geometry import Array
from fleetsense.core.membership import Membership
from fleetsense.core.protocol import BASE, Message, Protocol, next_multiple
from fleetsense.deploy.gossip import CLOCK_TOLERANCE, Gossip
from fleetsense.deploy.patrol.checkpoints import Checkpoints
from fleetsense.deploy.patrol.messages import PatrolBeacon, Patroller, PatrolStatus


def merge_visits(visited: Array, beacon: PatrolBeacon, now: float) -> bool:
    """Takes the later of each two. False for the beacon of a patrol with other points."""
    if len(beacon.visited) != len(visited):
        return False
    told = np.array(beacon.visited)
    np.maximum(visited, told, out=visited, where=told <= now + CLOCK_TOLERANCE)
    return True


class PatrolLog(Protocol):
    """The base's part: it reports each point's wait, and holds news for robots that pass by."""

    listens = (PatrolBeacon, Membership)
    sends = (PatrolBeacon, PatrolStatus)

    def __init__(
        self, checkpoints: Checkpoints, robots: Collection[str], period: float, passes_on: bool
    ) -> None:
        self._points, self._period = checkpoints.points, period
        self._gossip: Gossip[Patroller] = Gossip(robots, passes_on)
        self._visited = np.zeros(len(checkpoints))
        self._since = math.inf

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, PatrolBeacon) and merge_visits(self._visited, message, now):
            self._gossip.hear(message.robots, message.sender, now)
        elif isinstance(message, Membership):
            self._gossip.expect(message.active)
        return []

    def wake(self, now: float) -> list[Message]:
        self.next_wake, self._since = next_multiple(now, self._period), min(self._since, now)
        waits = now - np.where(self._visited > 0, self._visited, self._since)
        on_duty = [robot for robot in self._gossip.reports.values() if not robot.away]
        interval = max(on_duty, key=lambda robot: robot.time).interval if on_duty else 0.0
        sent: list[Message] = [
            PatrolStatus(now, interval, self._points, tuple(waits.clip(0).tolist()))
        ]
        if robots := self._gossip.to_pass_on():
            sent.append(PatrolBeacon(BASE, robots, tuple(self._visited.tolist())))
        return sent
