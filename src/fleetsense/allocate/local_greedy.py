"""Local greedy at one sensor: it elects itself when no neighbour has a better ratio.

Ratios only rise, so an old one can delay an election but never cause a wrong one, and bids can
simply be repeated where packets are lost.
"""

import math
from dataclasses import dataclass

from fleetsense.allocate.cover import MET, Cover
from fleetsense.core.protocol import Packet


@dataclass(frozen=True)
class Bid(Packet):
    """A sensor's offer to its neighbours: what it would cover, and at what cost."""

    plan: int
    points: tuple[int, ...]
    values: tuple[float, ...]
    ratio: float
    out: bool
    elected: bool


class Bidder:
    """One sensor's side of the local greedy auction."""

    def __init__(
        self, name: str, plan: int, offer: dict[int, tuple[float, float]], cost: float, alpha: float
    ) -> None:
        """`offer` holds, for each point in sight, this sensor's value and the point's need."""
        self.elected = False
        self._name, self._plan, self._cost, self._alpha = name, plan, cost, alpha
        self._values = {point: value for point, (value, _) in offer.items()}
        self._left = {point: need for point, (_, need) in offer.items()}
        self._heard: dict[str, Bid] = {}
        self._is_open = False

    @property
    def bid(self) -> Bid:
        gives = sum(
            min(value, self._left[p]) for p, value in self._values.items() if self._left[p] > MET
        )
        # The ratio is zero until the auction opens, so that no neighbour wins on an early one.
        ratio = self._cost / gives if gives and self._is_open else 0.0
        return Bid(
            sender=self._name,
            plan=self._plan,
            points=tuple(self._values),
            values=tuple(self._values.values()),
            ratio=ratio,
            out=self._is_open and not gives,
            elected=self.elected,
        )

    def hear(self, bid: Bid) -> None:
        known = self._heard.get(bid.sender)
        if (
            bid.plan != self._plan
            or self._values.keys().isdisjoint(bid.points)
            or (known and known.elected)
        ):
            return
        self._heard[bid.sender] = bid
        for point, value in zip(bid.points, bid.values, strict=False) if bid.elected else ():
            if point in self._left:
                self._left[point] -= value

    def act(self) -> None:
        """Call this once the neighbours are known, and whenever there may be news."""
        if self._is_open:
            self._decide()
        else:
            self._open()

    def _open(self) -> None:
        """Gives up the points that the neighbours cannot satisfy together."""
        self._is_open, supply = True, dict(self._values)
        for bid in self._heard.values():
            for point, value in zip(bid.points, bid.values, strict=False):
                supply[point] = supply.get(point, 0.0) + value * (not bid.elected)
        self._left = {p: need * (supply[p] >= need - MET) for p, need in self._left.items()}

    def _decide(self) -> None:
        own = self.bid
        if not own.out and not self.elected:
            rivals = [(b.ratio, b.sender) for b in self._heard.values() if not (b.out or b.elected)]
            ratio, name = min(rivals, default=(math.inf, ""))
            is_near_best = self._alpha > 1 and own.ratio <= self._alpha * ratio
            self.elected = (own.ratio, self._name) < (ratio, name) or is_near_best


def local_greedy(cover: Cover, alpha: float) -> tuple[list[int], int, int]:
    """Runs the bidders in rounds over a radio that loses nothing. Also counts rounds and bids."""
    bidders, by_point = {}, cover.values.T.tocsr()
    for sensor, cost in enumerate(cover.costs.tolist()):
        points, values = (part.tolist() for part in cover.row(sensor))
        if points:
            offer = {
                p: (value, float(cover.needs[p])) for p, value in zip(points, values, strict=True)
            }
            bidders[sensor] = Bidder(f"{sensor:09}", 0, offer, cost, alpha)
    near = {s: sorted(set(by_point[cover.row(s)[0]].indices.tolist()) - {s}) for s in bidders}
    said: dict[int, Bid] = {}
    rounds = bids = 0
    while True:
        offers = ((s, b.bid) for s, b in bidders.items() if not (s in said and said[s].elected))
        news = [(sensor, bid) for sensor, bid in offers if bid != said.get(sensor)]
        if not news and rounds > 1:
            return [sensor for sensor, bidder in bidders.items() if bidder.elected], rounds, bids
        for sensor, bid in news:
            said[sensor] = bid
            for other in near[sensor]:
                bidders[other].hear(bid)
        for bidder in bidders.values():
            bidder.act()
        rounds, bids = rounds + 1, bids + len(news)
