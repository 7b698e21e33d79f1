"""What each robot costs in a fleet and in one a tenth of its size, at the same density."""

import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from harness import Bench

from fleetsense import load_scenario
from fleetsense.dispatch.messages import Status
from fleetsense.sim.mission import Simulation

SPACING, RADIO_RANGE, DURATION = 4.0, 9.0, 60
EVENTS_A_ROBOT = 0.3


def write_scenario(count: int, folder: Path) -> Path:
    """Robots start scattered, plan their posts, drive there, and serve events."""
    rng, across = np.random.default_rng(0), math.ceil(math.sqrt(count))
    size = SPACING * np.array([across, math.ceil(count / across)])
    cells = np.transpose(np.divmod(np.arange(count), across)[::-1])
    poses = SPACING * (cells + rng.uniform(0.2, 0.8, (count, 2)))
    events = [
        dict(zip(("time", "x", "y"), rng.uniform((5, 1, 1), (35, *size - 1)).tolist(), strict=True))
        for _ in range(math.ceil(EVENTS_A_ROBOT * count))
    ]
    keys = {"field": {"size": size.tolist()}, "robots": {"poses": poses.tolist()}}
    keys |= {"radio": {"range": RADIO_RANGE}, "events": events, "duration": DURATION}
    (folder / "fleet.yaml").write_text(json.dumps(keys))
    return folder / "fleet.yaml"


def in_sim(count: int) -> dict[str, float]:
    def peak() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6

    with tempfile.TemporaryDirectory() as folder:
        # A first mission loads Numba, which would otherwise be most of a small fleet's cost.
        first = Simulation(load_scenario(write_scenario(100, Path(folder))), lambda message: None)
        first.run()
        scenario = load_scenario(write_scenario(count, Path(folder)))
    before, started = peak(), time.process_time()
    mission = Simulation(scenario, lambda message: None)
    mission.run()
    served = sum(event.status is Status.SERVED for event in mission.dispatcher.events.values())
    return {
        "CPU (ms a simulated second)": 1000 * (time.process_time() - started) / DURATION / count,
        "Memory (MB)": (peak() - before) / count,
        "Packets a second": mission.network.transmissions / DURATION / count,
        "Share of events served": served / len(scenario.events),
    }


def under_ros(count: int) -> dict[str, float]:
    """The robots' own processes, from a fifth of the mission to nine tenths."""
    with tempfile.TemporaryDirectory() as folder:
        scenario, out = write_scenario(count, Path(folder)), Path(folder, "out")
        command = [sys.executable, "-m", "fleetsense", "run", scenario, "--out", out]
        samples = []
        with subprocess.Popen([*command, "--dashboard", "off"], stdout=subprocess.PIPE) as run:
            for line in run.stdout:
                if any(f" {share}% of the mission".encode() in line for share in (20, 90)):
                    samples.append([float(line.split()[0]), *_sample(run.pid)])
        if run.returncode:
            sys.exit(f"the run failed with code {run.returncode}")
        summary = json.loads((out / "summary.json").read_text())
        sent = np.loadtxt(out / "messages.csv", delimiter=",", skiprows=1, usecols=2).sum()
    mission, real, busy, traffic, _ = np.subtract(samples[1], samples[0])
    return {
        "CPU (ms a simulated second)": 1000 * busy / mission / count,
        "Memory (MB, shared pages split)": samples[1][-1] / count / 1e6,
        "Packets a second": sent / DURATION / count,
        "All DDS traffic (kB a second)": traffic / mission / count / 1000,
        "Speed held": mission / real,
        "Share of events served": summary["events"]["served"] / summary["events"]["total"],
        "False alarms": summary["other_failures"],
    }


def _sample(run: int) -> list[float]:
    robots = [child for child in psutil.Process(run).children() if "robot" in child.cmdline()]
    return [
        time.perf_counter(),
        sum(sum(robot.cpu_times()[:2]) for robot in robots),
        psutil.net_io_counters(pernic=True)["lo"].bytes_sent,
        sum(robot.memory_full_info().pss for robot in robots),
    ]


def _compare(bench: Bench, title: str, measure, count: int) -> None:
    small, large = bench.map(measure, [(count // 10,), (count,)], alone=True)
    rows = [[key, f"{small[key]:.3g}", f"{large[key]:.3g}"] for key in small]
    bench.table(title, ["For each robot", f"{count // 10} robots", f"{count} robots"], rows)


def sim_size(bench: Bench) -> None:
    _compare(bench, "In the simulator", in_sim, 1000)


def ros_size(bench: Bench) -> None:
    _compare(bench, "As ROS processes", under_ros, 30)
