"""The experiments of Liu 2010, section 2.5, and allocation against the optimum."""

import resource
import time
from pathlib import Path

import numpy as np
from harness import Bench, curve, ratio, shown
from scipy.optimize import LinearConstraint, milp
from scipy.spatial.distance import cdist

from fleetsense import Field, choose_sensors, load_scenario, plan_schedule
from fleetsense.allocate.algorithms import ALGORITHMS
from fleetsense.allocate.cover import Cover
from fleetsense.allocate.local_greedy import local_greedy
from fleetsense.core.health import Alarm, Health
from fleetsense.missions.messages import MissionStatus, SensorState
from fleetsense.schedule.traversal import area_overlap, serial, time_overlap
from fleetsense.sim.mission import Simulation
from fleetsense.sim.scheduling import run_pop
from missions import instances
from missions.instances import FIELD, SIDE

SCHEDULES = ("random", "serial", "pop", "pop-coverage", "greedy", "anneal")
EVENT_LENGTHS = (0.0, 0.1, 0.2, 0.4)
MILP_SECONDS = 40.0


def column(runs: list[dict], key: str) -> list[float]:
    return [run[key] for run in runs]


def schedule_run(name: str, count: int, unequal: bool, seed: int) -> dict:
    xy, duty = instances.network(count, 0.2, seed, unequal)
    starts = plan_schedule(name, FIELD, xy, 1.0, duty, seed)
    areas = area_overlap(cdist(xy, xy), 1.0) * (1 - np.eye(count))
    pairs = sum(
        row @ time_overlap(s, d, starts, duty)
        for row, s, d in zip(areas, starts, duty, strict=True)
    )
    lasting = [instances.judge(xy, starts, duty, length)["detected"] for length in EVENT_LENGTHS]
    return instances.judge(xy, starts, duty) | {"redundancy": pairs, "lasting": lasting}


def coverage(bench: Bench) -> None:
    counts, quick = (100, 200, 300), [name for name in SCHEDULES if name != "pop-coverage"]
    runs = bench.grid(schedule_run, [(name, 200, False) for name in SCHEDULES], 6)
    others = [(100, False), (300, False), (200, True)]
    runs |= bench.grid(schedule_run, [(name, *case) for name in quick for case in others], 4)
    columns = [(count, False) for count in counts] + [(200, True)]
    rows = [
        [
            name,
            *(
                shown(column(runs[(name, *c)], "share")) if (name, *c) in runs else ""
                for c in columns
            ),
        ]
        for name in SCHEDULES
    ]
    bench.table(
        "Per cent of the coverage bound at duty 0.2", ["Algorithm", *counts, "200, unequal"], rows
    )
    with bench.figure("coverage", 3) as (left, middle, right):
        for name in quick:
            for panel, key in ((left, "redundancy"), (middle, "detected")):
                curve(panel, counts, [column(runs[name, n, False], key) for n in counts], name)
            curve(
                right, EVENT_LENGTHS, np.transpose(column(runs[name, 200, False], "lasting")), name
            )
        left.set(xlabel="sensors", ylabel="pairwise redundancy")
        middle.set(xlabel="sensors", ylabel="brief events detected (%)")
        right.set(xlabel="event length in cycles, 200 sensors", ylabel="events detected (%)")


def convergence_run(count: int, seed: int) -> dict[str, float]:
    xy, duty = instances.network(count, 0.2, seed)
    _, network = run_pop(xy, 1.0, duty, seed, 0.0, False)
    steps = serial(xy, 1.0, duty, np.random.default_rng(seed).random(count))[1]
    # A turn takes a twentieth of a second, and the first 3.5 s are for finding neighbours.
    turns = (network.now - 3.5) / 0.055
    return {
        "serial steps": steps,
        "POP turns": turns,
        "messages a sensor": network.transmissions / count,
    }


def convergence(bench: Bench) -> None:
    runs = bench.grid(convergence_run, [(100,), (200,), (400,)], 3)
    keys = list(runs[100,][0])
    rows = [[count, *(shown(column(rs, key), 0) for key in keys)] for (count,), rs in runs.items()]
    bench.table("Until the schedules rest", ["Sensors", *keys], rows)


def always_covered(count: int, seed: int) -> dict[str, float]:
    """After CCP: a sensor is awake whenever some place would be uncovered without it."""
    xy, battery = instances.network(count, 0.4, seed, unequal=True)
    rng = np.random.default_rng(seed)
    seen = cdist(xy, rng.uniform(0, SIDE, (4000, 2))) <= 1
    starts = plan_schedule("pop", FIELD, xy, 1.0, battery, seed)
    pop = instances.judge(xy, starts, battery)["detected"]
    awake, now, covered, half_dead = np.zeros(count, dtype=bool), 0.0, 0.0, np.nan
    while (battery > 1e-9).any():
        depth = seen[awake].sum(axis=0)
        for sensor in np.tile(rng.permutation(count), 2):
            others = depth[seen[sensor]] - awake[sensor]
            needed = battery[sensor] > 1e-9 and (others == 0).any()
            depth += seen[sensor] * (int(needed) - int(awake[sensor]))
            awake[sensor] = needed
        if not awake.any():
            break
        span = battery[awake].min()
        covered += np.mean(depth > 0) * np.clip(1 - now, 0, span)
        battery, now = battery - span * awake, now + span
        if np.isnan(half_dead) and np.mean(battery <= 1e-9) >= 0.5:
            half_dead = now
    return {
        "CCP: half dead at": half_dead,
        "CCP coverage (%)": 100 * covered,
        "POP coverage (%)": pop,
    }


def ccp(bench: Bench) -> None:
    runs = bench.grid(always_covered, [(100,), (200,), (300,)], 3)
    keys = list(runs[100,][0])
    rows = [[count, *(shown(column(rs, key), 2) for key in keys)] for (count,), rs in runs.items()]
    bench.table("Batteries of 0.4 of a required lifetime of 1", ["Sensors", *keys], rows)


def allocation_run(sensors: int, points: int, seed: int) -> dict[str, float]:
    detection, required, cost = instance = instances.watch(sensors, points, seed)
    cover, figures = Cover.of(*instance)[0], {}
    # Loads the compiled kernel.
    choose_sensors("search", *instances.watch(200, 30, 1000))
    started, needs = time.perf_counter(), LinearConstraint(cover.values.T, cover.needs - 1e-9)
    best = milp(
        cost, constraints=needs, integrality=1, bounds=(0, 1), options={"time_limit": MILP_SECONDS}
    )
    figures["milp"] = best.fun, time.perf_counter() - started
    for name, alpha in [
        *((name, 1) for name in ALGORITHMS if name != "exact"),
        ("local-greedy", 1.5),
    ]:
        started = time.perf_counter()
        chosen = choose_sensors(name, detection, required, cost, alpha=alpha, seed=seed).sensors
        figures[name + ", fast" * (alpha > 1)] = cost[chosen].sum(), time.perf_counter() - started
    rounds = [local_greedy(cover, alpha)[1] for alpha in (1, 1.5)]
    return {
        "costs": figures,
        "proved": best.status == 0,
        "bound": best.mip_dual_bound,
        "rounds": rounds,
    }


def allocation(bench: Bench) -> None:
    with bench.figure("allocation", 2) as panels:
        for panel, (size, seeds) in zip(panels, (((500, 50), 12), ((1000, 100), 4)), strict=True):
            (runs,) = bench.grid(allocation_run, [size], seeds).values()
            table = {
                name: np.array([r["costs"][name] for r in runs]).T for name in runs[0]["costs"]
            }
            excess = {name: ratio(costs, table["milp"][0]) for name, (costs, _) in table.items()}
            rows = [
                [name, shown(excess[name], 3), f"{np.median(table[name][1]):.2f}"] for name in table
            ]
            rows.append(
                ["MILP's lower bound", shown(ratio(column(runs, "bound"), table["milp"][0]), 3), ""]
            )
            plain, fast = np.mean(column(runs, "rounds"), axis=0)
            title = (
                f"{size[0]} sensors, {size[1]} points; MILP proved {sum(column(runs, 'proved'))} "
                f"of {len(runs)} optimal in {MILP_SECONDS:g} s; "
                f"local greedy took {plain:.0f} rounds, and its fast form {fast:.0f}"
            )
            bench.table(title, ["Algorithm", "Cost over MILP's", "Median seconds"], rows)
            curve(panel, excess, excess.values())
            panel.lines[0].set_linestyle("")
            panel.set(title=f"{size[0]} sensors", ylabel="cost over MILP's")
            panel.tick_params(axis="x", labelrotation=40)


def size_run(name: str, factor: int) -> dict[str, float]:
    def run(factor):
        side = SIDE * factor**0.5
        if name in SCHEDULES:
            xy, duty = instances.network(round(100 * factor), 0.2, 0, side=side)
            plan_schedule(name, Field.rectangle(side, side), xy, 1.0, duty)
        else:
            choose_sensors(name, *instances.watch(round(500 * factor), round(50 * factor), 0, side))

    run(0.3)
    started = time.process_time()
    run(factor)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return {"seconds": time.process_time() - started, "peak MB": megabytes}


def scale(bench: Bench) -> None:
    rows = []
    for name in ("anneal", "pop", "search", "local-greedy"):
        small, large = bench.map(size_run, [(name, 1), (name, 10)], alone=True)
        rows.append(
            [
                name,
                *(
                    f"{small[k]:.2f} to {large[k]:.2f}: {large[k] / small[k]:.1f} times"
                    for k in small
                ),
            ]
        )
    bench.table("Ten times the sensors at the same density", ["Algorithm", *small], rows)


def switch_run() -> list[str]:
    seen, scenario = [], load_scenario(Path(__file__).with_name("ten_hours.yaml"))
    kinds = SensorState | MissionStatus | Alarm
    simulation = Simulation(scenario, lambda m: seen.append(m) if isinstance(m, kinds) else None)
    while not simulation.finished:
        simulation.step()
    deaths = [m.time / 3600 for m in seen if isinstance(m, SensorState) and not m.energy]
    early = [
        m for m in seen if isinstance(m, Alarm) and m.state is not Health.ALIVE and m.time < 36_000
    ]
    coverage = [f"{m.coverage:.1%}" for m in seen if isinstance(m, MissionStatus)][:2]
    return [
        f"{min(deaths):.3f} to {max(deaths):.3f}",
        len(deaths),
        len(early),
        " then ".join(coverage),
    ]


def switch(bench: Bench) -> None:
    header = ["Sensors ran out after (h)", "Sensors", "Alarms in ten hours", "Coverage"]
    bench.table("Told after two hours to last ten, not six", header, bench.map(switch_run, [()]))


EXPERIMENTS = [coverage, convergence, ccp, allocation, scale, switch]
