"""The figures of `summary.json`."""

import math
from collections import Counter
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import combinations, starmap
from typing import Any

from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from fleetsense.core.geometry import XY
from fleetsense.core.health import Alarm, Health
from fleetsense.core.protocol import BASE
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.dispatch.server.event_tracker import is_a_watch
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Scenario

_HANDFUL, _FEW_ROBOTS = 8, 200
"""Up to the first, plain Python is quickest; up to the second, trying every pair in SciPy."""
_MOST_GAPS = 1000


@dataclass
class RobotTotals:
    """What one robot's track sums up to."""

    energy: float
    least_energy: float
    distance: float = 0.0
    contacts: int = 0
    counter: int = 0
    """The latest count of contacts, which a restarted tracker begins again."""


@dataclass
class Totals:
    """The sums of the track so far, and of the events and alarms that have left the tables."""

    time: float = 0.0
    robots: dict[str, RobotTotals] = field(default_factory=dict)
    least_separation: float | None = None
    earlier_contacts: int = 0
    """From a summary, where the recording had no checkpoint."""
    gaps: list[tuple[float, float]] = field(default_factory=list)
    """The latest stretches in which nothing was recorded."""
    statuses: dict[str, int] = field(default_factory=dict)
    visits: dict[str, int] = field(default_factory=dict)
    waited: float = 0.0
    longest_wait: float | None = None
    other_failures: int = 0
    reported_at: dict[str, float] = field(default_factory=dict)
    """For each host that the scenario kills."""

    def add_events(self, events: Iterable[EventStatus]) -> None:
        for event in events:
            if is_a_watch(event):
                continue
            self.statuses[event.status.value] = self.statuses.get(event.status.value, 0) + 1
            if event.status is Status.SERVED:
                wait = event.served_at - event.time
                self.visits[event.robot] = self.visits.get(event.robot, 0) + 1
                self.waited += wait
                self.longest_wait = max(wait, self.longest_wait or wait)

    def add_alarms(self, alarms: Iterable[Alarm], kills: dict[str, float]) -> None:
        for alarm in (alarm for alarm in alarms if alarm.state is Health.FAILED):
            if alarm.node.startswith(f"{BASE}/") and alarm.time >= kills.get(BASE, math.inf):
                continue
            if alarm.time < kills.get(alarm.node, math.inf):
                self.other_failures += 1
            else:
                self.reported_at.setdefault(alarm.node, alarm.time)


class Figures:
    """Sums up the track as it passes, so that memory does not grow with the mission."""

    def __init__(self, scenario: Scenario, totals: Totals | None = None) -> None:
        self.totals = totals or Totals()
        self.has_moved = True
        """Whether the latest entry differs from the one before in its robots or their places."""
        self._scenario = scenario
        self._places: dict[str, XY] = {}

    @property
    def kills(self) -> dict[str, float]:
        """When the scenario first killed each host. Any process of the base counts as `base`."""
        hosts, kills = self._scenario.places.keys() | self.totals.robots.keys(), dict[str, float]()
        for fault in (fault for fault in self._scenario.faults if fault.at < self.totals.time):
            host = fault.kill if fault.kill in hosts else BASE
            kills[host] = min(fault.at, kills.get(host, math.inf))
        return kills

    def add(self, truth: GroundTruth) -> None:
        totals, before = self.totals, self._places
        self._places = {robot.robot: robot.position for robot in truth.robots}
        self.has_moved, totals.time = self._places != before, truth.time
        for robot in truth.robots:
            if (own := totals.robots.get(robot.robot)) is None:
                own = totals.robots[robot.robot] = RobotTotals(robot.energy, robot.energy)
            own.energy = robot.energy
            if not own.least_energy <= robot.energy and not math.isnan(robot.energy):
                own.least_energy = robot.energy
            if robot.contacts != own.counter:
                own.contacts += robot.contacts - own.counter * (robot.contacts > own.counter)
                own.counter = robot.contacts
            if self.has_moved:
                own.distance += math.dist(before.get(robot.robot, robot.position), robot.position)
        if self.has_moved and len(self._places) > 1:
            nearest = _least_separation(list(self._places.values()))
            if totals.least_separation is None or nearest < totals.least_separation:
                totals.least_separation = nearest

    def add_gap(self, until: float) -> None:
        """How the robots drove in it is not known, and does not count."""
        self.totals.gaps.append((round(self.totals.time, 1), round(until, 1)))
        del self.totals.gaps[:-_MOST_GAPS]
        self._places = {}

    def summary(self, events: Iterable[EventStatus], alarms: Iterable[Alarm]) -> dict[str, Any]:
        scenario, totals, kills = self._scenario, deepcopy(self.totals), self.kills
        totals.add_events(events)
        totals.add_alarms(alarms, kills)
        counts = Counter(totals.statuses)
        served = counts[Status.SERVED.value]
        return {
            "complete": totals.time >= scenario.duration - 1e-6,
            "scenario": scenario.path.name,
            "seed": scenario.seed,
            "time": _rounded(totals.time),
            "deploy": scenario.deploy.algorithm,
            "dispatch": scenario.dispatch.algorithm,
            "events": {"total": counts.total(), **{s.value: counts[s.value] for s in Status}},
            "mean_response": _rounded(totals.waited / served) if served else None,
            "longest_response": _rounded(totals.longest_wait),
            "distance": _rounded(sum(own.distance for own in totals.robots.values())),
            "least_separation": _rounded(totals.least_separation),
            "contacts": totals.earlier_contacts
            + sum(own.contacts for own in totals.robots.values()),
            "kills": [
                {
                    "robot": name,
                    "at": at,
                    "reported_after": _rounded(totals.reported_at.get(name, math.inf) - at),
                }
                for name, at in kills.items()
                if name != BASE
            ],
            "other_failures": totals.other_failures,
            "robots": {
                name: {
                    "distance": _rounded(own.distance),
                    "energy": _rounded(own.energy),
                    "least_energy": _rounded(own.least_energy),
                    "served": totals.visits.get(name, 0),
                }
                for name, own in totals.robots.items()
            },
            **({"endless": True} if math.isinf(scenario.duration) else {}),
            **({"gaps": [list(gap) for gap in totals.gaps]} if totals.gaps else {}),
        }


def _least_separation(places: list[XY]) -> float:
    if len(places) <= _HANDFUL:
        return min(starmap(math.dist, combinations(places, 2)))
    few = len(places) <= _FEW_ROBOTS
    return float((pdist(places) if few else KDTree(places).query(places, k=[2])[0]).min())


def _rounded(value: float | None) -> float | None:
    return round(value, 3) if value is not None and math.isfinite(value) else None
