"""The commands that replay and compare missions. Each docstring is the command's help."""

from pathlib import Path
from typing import TYPE_CHECKING

from fleetsense.cli.commands import load, print_results, warn
from fleetsense.core.errors import InputError
from fleetsense.core.packages import require_bag_reader
from fleetsense.record.folder import LOGS, REPORT, WHAT_IF
from fleetsense.ros import require_ros
from fleetsense.runner.isolation import LOOPBACK, claim_domain, loopback_environment
from fleetsense.runner.processes import dashboard_processes
from fleetsense.runner.supervisor import alongside
from fleetsense.scenario import load_scenario
from fleetsense.study import sweep as sweeps

if TYPE_CHECKING:
    from fleetsense.record.bag_reader import Bag


def replay(
    path: Path,
    out: Path,
    scenario: Path | None,
    changes: list[tuple[str, str]],
    publish: bool,
    rate: float,
    domain: int | None,
    dashboard: str,
    allow_code: bool,
    overwrite: bool = False,
) -> int:
    """Rebuild a mission's results from its bag; publish it, or ask what if."""
    require_bag_reader()
    from fleetsense.record.bag_reader import read_bag
    from fleetsense.study.odometry import rebuild_from_odometry
    from fleetsense.study.replay import (
        changed_scenario,
        is_a_mission,
        rebuild,
        scenario_file,
        what_if,
    )

    with read_bag(path, warn) as bag:
        if not is_a_mission(bag):
            if changes:
                raise InputError(
                    f"{path}: lacks /fleet/ground_truth, so there is no mission to change"
                )
            rebuild_from_odometry(bag, out, overwrite)
            print_results(out)
            if publish:
                _publish(bag, None, out, rate, domain, dashboard)
            return 0
        with scenario_file(bag, scenario, allow_code) as file:
            if changes:
                # Nothing is overwritten for a change that is wrong.
                changed_scenario(file, dict(changes))
            rebuild(bag, load_scenario(file), out, overwrite)
            print_results(out)
            if changes:
                print(f"\n{what_if(bag, file, dict(changes), out)}\nSee {out / WHAT_IF / REPORT}")
            if publish:
                _publish(bag, file, out, rate, domain, dashboard)
    return 0


def sweep(
    path: Path,
    out: Path,
    varied: list[tuple[str, str]],
    seeds: int,
    workers: int,
    cluster: str,
    allow_code: bool,
) -> int:
    """Simulate a scenario over settings and seeds, and compare the results."""
    values = {key: list(dict.fromkeys(v.strip() for v in text.split(","))) for key, text in varied}
    if len(values) < len(varied):
        raise InputError("a key is varied twice; give all its values at once, such as KEY=1,2,3")
    comparison = sweeps.sweep(load(path), values, seeds, out, workers, cluster, allow_code)
    print(
        f"\n{comparison}\n\nMeans with 95% confidence intervals. Each run is in {out / sweeps.RUNS}"
    )
    return 0


def _publish(
    bag: "Bag", scenario: Path | None, out: Path, rate: float, domain: int | None, dashboard: str
) -> None:
    require_ros(LOOPBACK)
    from fleetsense.ros.client import node_in
    from fleetsense.ros.player import play

    processes = dashboard_processes(scenario, dashboard) if scenario else []
    with claim_domain(domain) as claimed, node_in(claimed) as node:
        print(
            f"Publishing at {rate:g} times real time, on loopback in ROS domain {claimed}.",
            flush=True,
        )
        with alongside(processes, loopback_environment(claimed), out / LOGS):
            play(node, bag, rate, warn, [name for process in processes for name in process.nodes])
