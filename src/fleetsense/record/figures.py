"""The figures of `summary.json`."""

import math
from collections import Counter
from collections.abc import Collection
from statistics import fmean
from typing import Any

from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from fleetsense.core.health import Alarm, Health
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.record.truth import GroundTruth
from fleetsense.scenario import Scenario

_FEW_ROBOTS = 200
"""Up to here, trying every pair is quicker than building a tree."""


class Figures:
    """Sums up the track as it passes, so that memory does not grow with the mission."""

    def __init__(self, scenario: Scenario) -> None:
        self.latest = GroundTruth(0.0, ())
        self._scenario = scenario
        self._driven = dict.fromkeys(scenario.starts, 0.0)
        self._least_separation = math.inf
        self._least_energy = dict.fromkeys(scenario.starts, scenario.robots.full_energy)

    def add(self, truth: GroundTruth) -> None:
        moved = not self.latest.robots
        for before, after in zip(self.latest.robots, truth.robots, strict=False):
            self._driven[after.robot] += math.dist(before.position, after.position)
            self._least_energy[after.robot] = min(after.energy, self._least_energy[after.robot])
            moved |= before.position != after.position
        if len(truth.robots) > 1 and moved:
            places = [robot.position for robot in truth.robots]
            few = len(places) <= _FEW_ROBOTS
            nearest = (pdist(places) if few else KDTree(places).query(places, k=[2])[0]).min()
            self._least_separation = min(self._least_separation, float(nearest))
        self.latest = truth

    def summary(self, events: Collection[EventStatus], alarms: list[Alarm]) -> dict[str, Any]:
        scenario, time = self._scenario, self.latest.time
        served = [event for event in events if event.status is Status.SERVED]
        waits = [event.served_at - event.time for event in served]
        counts, visits = Counter(e.status for e in events), Counter(e.robot for e in served)
        kills = {f.kill: f.at for f in scenario.faults if f.at < time and f.kill in scenario.places}
        failures = [alarm for alarm in alarms if alarm.state is Health.FAILED]
        return {
            "complete": time >= scenario.duration - 1e-6,
            "scenario": scenario.path.name,
            "seed": scenario.seed,
            "time": _rounded(time),
            "deploy": scenario.deploy.algorithm,
            "dispatch": scenario.dispatch.algorithm,
            "events": {"total": len(events), **{s.value: counts[s] for s in Status}},
            "mean_response": _rounded(fmean(waits)) if waits else None,
            "longest_response": _rounded(max(waits)) if waits else None,
            "distance": _rounded(sum(self._driven.values())),
            "least_separation": _rounded(self._least_separation),
            "contacts": sum(robot.contacts for robot in self.latest.robots),
            "kills": [
                {"robot": name, "at": at, "reported_after": _delay(name, at, failures)}
                for name, at in kills.items()
            ],
            "other_failures": sum(a.time < kills.get(a.node, math.inf) for a in failures),
            "robots": {
                robot.robot: {
                    "distance": _rounded(self._driven[robot.robot]),
                    "energy": _rounded(robot.energy),
                    "least_energy": _rounded(self._least_energy[robot.robot]),
                    "served": visits[robot.robot],
                }
                for robot in self.latest.robots
            },
        }


def _delay(name: str, killed_at: float, failures: list[Alarm]) -> float | None:
    times = [alarm.time for alarm in failures if alarm.node == name and alarm.time >= killed_at]
    return _rounded(min(times) - killed_at) if times else None


def _rounded(value: float) -> float | None:
    return round(value, 3) if math.isfinite(value) else None
