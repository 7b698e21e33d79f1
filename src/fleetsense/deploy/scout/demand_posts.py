"""Posts for a learnt demand: the least mean way to the next event, with moving at a price."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from fleetsense.core.geometry import Array, Indices, Mask
from fleetsense.deploy.learning.messages import EventDemand
from fleetsense.deploy.scout.rooms import Rooms
from fleetsense.deploy.scout.survey import Survey
from fleetsense.deploy.scout.task import Task
from fleetsense.deploy.scout.work import Work
from fleetsense.field import Roadmap

_GIVEN_SHARE = 1 / 3
"""What an importance that the user gave keeps, wherever the events come."""
_HORIZON = 70.0
"""A post moves by a metre only if that saves a metre within this many events."""
_LEAST_GAIN = 0.01
"""The share of the mean way that new posts must save, beyond the price of moving."""
_SOFTNESS = 0.5
"""In spreads: rounds off the way to a spot, so that a post lies amid its spots, not on one."""
_NEAR_PLACES = 12


@dataclass(frozen=True)
class Spots:
    """The part of a demand that lies on one connected floor."""

    places: Array
    shares: Array
    spread: float

    @classmethod
    def of(cls, demand: EventDemand, roadmap: Roadmap) -> "Spots":
        places, gaps = roadmap.enter(np.reshape([s.position for s in demand.spots], (-1, 2)))
        shares, here = np.array([spot.share for spot in demand.spots]), np.isfinite(gaps)
        return cls(places[here], shares[here], demand.spread)


class DemandPosts(Rooms):
    """The search of `Rooms` on plain distances, with the spots and the origins as places too."""

    def __init__(self, task: Task, survey: Survey, spots: Spots, apart: float) -> None:
        """Posts keep `apart` metres from each other, however many events come at one place."""
        first, added = len(survey.places), np.vstack([spots.places, task.origins, task.fixed])
        self._lengths = _lengths_with(added, survey, task.roadmap)
        hot = spots.shares * (1 if task.importance is None else 1 - _GIVEN_SHARE)
        shares = np.concatenate([(1 - hot.sum()) * survey.shares, hot, np.full(task.count, 1e-9)])
        # `Rooms` needs a table that is the same both ways, so the rounding is for all places.
        costs = np.sqrt(np.square(self._lengths) + (_SOFTNESS * spots.spread) ** 2)
        super().__init__(task, Survey(np.vstack([survey.places, added]), shares, costs))
        self._homes = first + len(hot) + np.arange(len(task.origins))
        self._fixed = self._homes[-1] + 1 + np.arange(len(task.fixed))
        self._drives, self._apart = self._lengths[self._homes], apart

    def shift(self) -> Work[tuple[Array, Array]]:
        """The origins themselves, unless other posts are clearly better."""
        best = yield from self._search(restarts=1)
        gain = 1 - self._score(best, self._price([])) / self._cost(self._homes)
        layout = best if gain >= _LEAST_GAIN else self._homes
        return self._survey.places[layout], self._headings(layout)

    def _price(self, layouts: list[Indices]) -> float:
        return 1 / _HORIZON

    def _allowed(self, others: Indices) -> Mask:
        allowed = super()._allowed(others)
        gaps = self._lengths[np.append(others, self._fixed)].min(axis=0, initial=np.inf)
        roomy: Mask = allowed & (gaps >= self._apart)
        return roomy if roomy.any() else allowed


def _lengths_with(added: Array, survey: Survey, roadmap: Roadmap) -> Array:
    """The survey's travel distances, for more places. Each joins by the near ones that it sees."""
    places = np.vstack([survey.places, added])
    if roadmap.is_convex:
        straight: Array = cdist(places, places)
        return straight
    old, gaps = len(survey.places), cdist(added, places)
    lengths = np.pad(np.sqrt(survey.squared), (0, len(added)))
    for row, (place, gap) in enumerate(zip(added, gaps, strict=True), start=old):
        near = np.argsort(gap[:old])[:_NEAR_PLACES]
        near = np.append(near, old + np.flatnonzero(gap[old:row] <= gap[near[-1]]))
        seen = near[roadmap.space.in_sight(place, places[near])]
        joins = seen if len(seen) else near[:1]
        ways = (gap[joins, None] + lengths[joins, :row]).min(axis=0)
        lengths[row, :row] = lengths[:row, row] = ways
    return lengths
