"""The estimator's error beside its localiser's, and its answers after the robot is moved."""

import math
from collections import Counter

import numpy as np
from harness import Bench

from pose.rig import Rig

ROOMS = ("house", "office", "warehouse", "ragged house")
OPEN = ("corridor", "ragged corridor", "hall")
MOVES = (
    "Rebooted where it stood",
    "Rebooted on its start",
    "Rebooted anywhere",
    "Carried anywhere while on",
)
RIGHT = 0.25


def track(place: str, has_a_localiser: bool, seed: int):
    rig, errors = Rig(place, seed, has_a_localiser), []
    for _ in rig.roam(120):
        pose = rig.estimator.trusted_pose
        own = math.dist(pose.xy, rig.pose.xy) if pose else math.nan
        fix = math.dist(rig.fix.xy, rig.pose.xy) if rig.steps % 10 == 1 else math.nan
        errors.append((own, fix))
    return np.array(errors), rig.seconds / 120


def tracking(bench: Bench) -> None:
    cases = [(place, True) for place in ROOMS + OPEN] + [(place, False) for place in ROOMS]
    rows = []
    for (place, has_a_localiser), results in bench.grid(track, cases, 10).items():
        own, fix = np.vstack([errors for errors, _ in results]).T
        shown = [
            "{:.3f}, {:.3f}, {:.2f}".format(*np.nanpercentile(e, [50, 95, 100])) for e in (own, fix)
        ]
        doubt, cost = np.isnan(own).mean(), 1e3 * np.mean([seconds for _, seconds in results])
        rows.append(
            [
                place,
                shown[1] if has_a_localiser else "None",
                shown[0],
                f"{doubt:.1%}",
                f"{cost:.1f}",
            ]
        )
    header = ["Place", "Localiser (m)", "Estimator (m)", "In doubt", "CPU (ms a second)"]
    bench.table("Errors: median, 95th percentile, worst", header, rows)


def outcome(place: str, move: str, seed: int) -> str:
    rig = Rig(place, seed, has_a_localiser=False)
    for _ in rig.roam(10):
        pass
    for _ in range(10):
        rig.tick()
    rig.pose = rig.anywhere() if "anywhere" in move else rig.start if "start" in move else rig.pose
    if move.startswith("Rebooted"):
        rig.reboot()
    for _ in range(35):
        rig.tick()
    if (pose := rig.estimator.trusted_pose) is None:
        return "lost"
    return "found" if math.dist(pose.xy, rig.pose.xy) < RIGHT else "wrong"


def moved(bench: Bench) -> None:
    results = bench.grid(outcome, [(place, move) for place in ROOMS for move in MOVES], 25)
    counts = {m: Counter(end for place in ROOMS for end in results[place, m]) for m in MOVES}
    rows = [[m, *(count[end] for end in ("found", "lost", "wrong"))] for m, count in counts.items()]
    bench.table("With no localiser", ["The robot is", "Found", "Lost", "Wrong"], rows)
