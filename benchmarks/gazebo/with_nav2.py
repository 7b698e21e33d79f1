"""The real Nav2 and AMCL in gz-sim. These need a sourced workspace that has them."""

import shutil
import signal
import time
from collections.abc import Callable
from functools import wraps
from statistics import fmean

from harness import Bench
from launched import in_gazebo
from support import box

from fleetsense.record.folder import read_summary
from gazebo.scenarios import FIELDS, mission, served, write

_STILL = {"deploy": {"algorithm": "none"}, "duration": 3600}
_SWAPS = 4
_FREEZES = 3


def _needs_nav2(experiment: Callable[[Bench], None]) -> Callable[[Bench], None]:
    @wraps(experiment)
    def guarded(bench: Bench) -> None:
        if shutil.which("ros2"):
            experiment(bench)
        else:
            print(f"Skipping {experiment.__name__}: it needs ros2 launch and Nav2")

    return guarded


@_needs_nav2
def nav2_missions(bench: Bench) -> None:
    cases = [*((field, 1) for field in FIELDS), ("office", 2), ("arena", 2)][:5]
    _missions(bench, "Two Burgers with Nav2", cases, robots=2)


@_needs_nav2
def nav2_with_four(bench: Bench) -> None:
    _missions(bench, "Four Burgers with Nav2", [("arena", 3)], robots=4)


def _missions(bench: Bench, title: str, cases: list[tuple[str, int]], robots: int) -> None:
    rows = []
    for field, seed in cases:
        scenario = mission(bench.out, field, robots, seed, events=4, gap=15, rest=95)
        out = scenario.with_suffix(".nav2")
        with in_gazebo(scenario, out, "nav2:=true") as fleet:
            fleet.until(lambda fleet=fleet: fleet.robots, "the clock ran")
            began = time.monotonic()
            fleet.launch.wait()
        summary, log = read_summary(out), out.with_suffix(".log").read_text(errors="replace")
        goals = log.count("Goal succeeded"), log.count("Nav2 aborted a goal")
        factor = f"{summary['time'] / (time.monotonic() - began):.2f}"
        rows.append([field, seed, served(summary), summary["contacts"], *goals, factor])
    header = ["World", "Seed", "Served", "Contacts", "Goals reached", "Aborted", "Real-time factor"]
    bench.table(title, header, rows)


@_needs_nav2
def roll(bench: Bench) -> None:
    keys = {"field": {"size": [12, 3]}, "robots": {"poses": [[1, 1.5, 0]]}}
    scenario, rows = write(bench.out, "roll", **keys, **_STILL), []
    with in_gazebo(scenario, scenario.with_suffix(".nav2"), "nav2:=true") as fleet:
        fleet.until_ready()
        for ending in [signal.SIGSTOP] * _FREEZES + [signal.SIGKILL]:
            fleet.drive_off("robot1", (11, 1.5), 1.0)
            rows.append([ending.name, f"{fleet.roll_after('robot1', ending):.3f}"])
    bench.table("Rolling on from top speed under Nav2", ["Signal", "Metres"], rows)


@_needs_nav2
def door(bench: Bench) -> None:
    """Two rooms of 4 m by 4 m, and a door of 0.7 m in which two Burgers cannot pass."""
    places = [(1.5, 2.0), (6.5, 2.0)]
    field = {"size": [8, 4], "obstacles": [box(3.9, 0, 4.1, 1.65), box(3.9, 2.35, 4.1, 4)]}
    robots = {"poses": [[*places[0], 0], [*places[1], 3.14]]}
    scenario, rows = write(bench.out, "door", field=field, robots=robots, **_STILL), []
    for nav2 in (False, True):
        out, seconds = bench.out / f"door-{nav2}", []
        with in_gazebo(scenario, out, f"nav2:={nav2}") as fleet:
            fleet.until_ready()
            for swap in range(_SWAPS):
                goals = {"robot1": places[1 - swap % 2], "robot2": places[swap % 2]}
                began = fleet.time
                for name, place in goals.items():
                    fleet.send(name, place)
                fleet.until_at(goals)
                seconds.append(fleet.time - began)
                fleet.run_for(3)
        each = ", ".join(f"{value:.1f}" for value in seconds)
        rows.append([nav2, each, fmean(seconds), read_summary(out)["contacts"]])
    table = [[*row[:2], f"{row[2] / rows[0][2]:.2f}", row[3]] for row in rows]
    bench.table("Swapping through a door", ["Nav2", "Seconds", "Over none", "Contacts"], table)
