"""The longest wait of a patrol's points, from the true poses, against the ideal."""

from itertools import combinations

import numpy as np
from harness import Bench, shown
from scipy.optimize import LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from fleetsense.core.protocol import random_stream
from fleetsense.record.truth import GroundTruth
from fleetsense.sim.mission import Simulation
from rounds.floors import HOUSE, scenario_on

POINTS, ROBOTS = 20, 4
VISIT = 0.2
"""Metres. Stricter than the default of `patrol.reach`, which the robots keep."""
CASES = {
    "": {},
    "8 m radio, 20% lost": {"radio": {"range": 8, "loss": 0.2}},
    "one killed, 8 m radio, 20% lost": {
        "faults": [{"at": 30, "kill": "robot2"}],
        "radio": {"range": 8, "loss": 0.2},
    },
}


def exact_round(distances: np.ndarray) -> float:
    """The shortest round's length, by an integer program that cuts off subtours as they appear."""
    count = len(distances)
    tails, heads = np.array(list(combinations(range(count), 2))).T
    touching = [(tails == point) | (heads == point) for point in range(count)]
    constraints = [LinearConstraint(np.array(touching, dtype=float), 2, 2)]
    while True:
        result = milp(
            distances[tails, heads],
            constraints=constraints,
            integrality=1,
            bounds=(0, 1),
            options={"mip_rel_gap": 0},
        )
        used = np.zeros((count, count))
        used[tails, heads] = result.x.round()
        loops, labels = connected_components(used, directed=False)
        if loops == 1:
            return result.fun
        leaving = [(labels[tails] == loop) != (labels[heads] == loop) for loop in range(loops)]
        constraints.append(LinearConstraint(np.array(leaving, dtype=float), 2, np.inf))


def patrol(floor: str, case: str, seed: int) -> dict[str, float]:
    roadmap = scenario_on(floor).roadmap
    points = roadmap.space.random_places(POINTS, random_stream(seed, "points"))
    keys = {"deploy": {"algorithm": "patrol"}, "patrol": {"points": points.tolist()}}
    scenario = scenario_on(floor, **keys, **CASES[case], seed=seed)
    lap = exact_round(roadmap.distances(points, points)) / scenario.robots.body.max_speed
    killed = {fault.kill for fault in scenario.faults}
    ideal = lap / (ROBOTS - len(killed))
    settled = lap
    if killed:
        # Out of range, a silent robot is given two laps before the others close up.
        settled += 30 + lap * (0.5 if scenario.radio.range == np.inf else 2.5)

    left_at, waits = np.zeros(POINTS), []

    def observe(message):
        if isinstance(message, GroundTruth):
            robots = np.array([r.position for r in message.robots if r.robot not in killed])
            visited = np.linalg.norm(robots[:, None] - points, axis=2).min(axis=0) <= VISIT
            # Nobody can come that near to a point on which the dead robot lies.
            for dead in (robot.position for robot in message.robots if robot.robot in killed):
                visited |= np.linalg.norm(points - dead, axis=1) < scenario.robots.body.spacing
            waits.append((message.time, message.time - left_at.min()))
            left_at[visited] = message.time

    simulation = Simulation(scenario, observe)
    while simulation.world.time < settled + 1.25 * lap:
        simulation.step()
    times, longest = np.transpose(waits)
    return {
        "ideal": ideal,
        "settled": longest[times >= settled].max() / ideal,
        "all": longest.max() / ideal,
        "contacts": sum(robot.contacts for robot in simulation.world.truth().robots),
    }


def _table(bench: Bench, title: str, cases: list[tuple[str, str]], seeds: int) -> None:
    rows = [
        [
            ", ".join(filter(None, case)),
            len(runs),
            f"{np.mean([run['ideal'] for run in runs]):.0f}",
            shown([run["settled"] for run in runs], 2),
            f"{max(run['settled'] for run in runs):.2f}",
            shown([run["all"] for run in runs]),
            sum(run["contacts"] for run in runs),
        ]
        for case, runs in bench.grid(patrol, cases, seeds).items()
    ]
    header = ["Floor", "Seeds", "Ideal (s)", "Settled", "Worst seed", "From the start", "Contacts"]
    bench.table(title, header, rows)


def waits(bench: Bench) -> None:
    cases = [(HOUSE, ""), ("open floor", ""), ("office", "")]
    _table(bench, "The longest wait over the ideal", cases, seeds=9)


def setbacks(bench: Bench) -> None:
    cases = [(HOUSE, case) for case in CASES if case]
    _table(bench, "The same with a poor radio or a failure", cases, seeds=6)
