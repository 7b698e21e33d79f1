"""Whether a scenario's docks and events suit its robots."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from fleetsense.core.profile import RobotProfile
from fleetsense.core.yaml_file import YamlFile
from fleetsense.scenario.model import Event, Scenario

_DOCK_HEADROOM = 1.5
"""Docks must give this much more than the fleet draws standing, for driving and changing over."""


def check_docks(file: YamlFile, scenario: Scenario) -> Iterator[str]:
    """Raises `InputError` for docks that are too near each other, and yields warnings."""
    if not scenario.docks:
        return
    usable = {profile: scenario.docks_for(profile) for profile in set(scenario.profiles.values())}
    users = [[p for p in usable if index in usable[p]] for index in range(len(scenario.docks))]
    _check_gaps(file, scenario, users)
    warned = set()
    for name, profile in scenario.profiles.items():
        if (kind := (profile.model, profile.clearance)) not in warned and not usable[profile]:
            warned.add(kind)
            yield (
                f"{file.locate(['docks'])}: none both charges a {profile.model} and has room for "
                f"one; add a dock {profile.clearance:.2f} m or more from walls, or {name} runs out"
            )
    settings = [scenario.settings_of(name) for name in scenario.starts]
    supply = len(scenario.docks) * sum(own.charge_watts for own in settings) / len(settings)
    demand = sum(own.idle_watts for own in settings)
    if supply < _DOCK_HEADROOM * demand:
        yield (
            f"{file.locate(['docks'])}: give {supply:g} W, and the robots draw {demand:g} W even "
            "when they stand; add docks, or robots will run out in a long mission"
        )


def fit_warnings(scenario: Scenario, events: dict[Event, str]) -> Iterator[str]:
    for event, location in events.items():
        if event.needs and not scenario.everyone.can_serve(event.position, event.needs):
            yield (
                f"{location}: no robot both carries {' and '.join(event.needs)} and fits "
                "the way there; the event will be refused"
            )


def _check_gaps(file: YamlFile, scenario: Scenario, users: list[list[RobotProfile]]) -> None:
    radii = [max((profile.radius for profile in each), default=0.0) for each in users]
    margin = max(profile.robot_clearance for profile in scenario.profiles.values())
    near = KDTree(np.array(scenario.docks)).query_pairs(2 * max(radii) + margin)
    for first, second in sorted(near):
        gap = radii[first] + radii[second] + margin
        if math.dist(scenario.docks[first], scenario.docks[second]) <= gap:
            problem = f"is too near docks[{first}]; put them more than {gap:g} m apart"
            raise file.error(["docks", second], problem)
