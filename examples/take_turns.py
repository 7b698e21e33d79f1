"""A deployment algorithm: the robots take turns to move where they shorten the ways most.

Each robot runs its own `TakeTurns`, and knows of the others only what their beacons say.
Try it with: fleetsense sim examples/own_algorithms.yaml --out results/own
"""

import math

import numpy as np

from fleetsense.plugins import DeployBeacon, DeployContext, Deployer, Message, Post

PLACES = 150
SILENT_ROUNDS = 5


class TakeTurns(Deployer):
    listens = (DeployBeacon,)
    sends = (DeployBeacon, Post)

    def __init__(self, name: str, context: DeployContext, seed: int) -> None:
        self.name, self.context = name, context
        space = context.roadmap.space
        self.places = space.lattice(math.sqrt(space.shape.area / PLACES))
        self.ways = context.roadmap.distances(self.places, self.places)
        self.others: dict[str, tuple[tuple[float, float], float]] = {}
        self.post: Post | None = None

    def receive(self, message: Message, now: float) -> list[Message]:
        assert isinstance(message, DeployBeacon)
        self.others[message.sender] = message.post, now
        return []

    def wake(self, now: float) -> list[Message]:
        period, ranks = self.context.settings.period, self.context.ranks
        turn = round(now / period)
        self.next_wake = (turn + 1) * period
        sent: list[Message] = []
        if turn % len(ranks) == ranks[self.name]:
            place = self.best_place(heard_since=now - SILENT_ROUNDS * period)
            self.settled = self.post is not None and self.post.position == place
            if not self.settled:
                self.post = Post(number=turn + 1, position=place)
                sent.append(self.post)
        if self.post is not None:
            sent.append(DeployBeacon(sender=self.name, post=self.post.position))
        return sent

    def best_place(self, heard_since: float) -> tuple[float, float]:
        posts = [post for post, heard_at in self.others.values() if heard_at > heard_since]
        from_others = self.context.roadmap.distances(posts, self.places).min(axis=0, initial=np.inf)
        x, y = self.places[np.minimum(self.ways, from_others).sum(axis=1).argmin()]
        return float(x), float(y)
