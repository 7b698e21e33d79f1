"""What each robot costs in a large fleet and in a small one, at the same density."""

import json
import math
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from harness import Bench

from fleetsense import load_scenario
from fleetsense.dispatch.messages import Status
from fleetsense.ros import require_ros
from fleetsense.runner.isolation import settings_of_run
from fleetsense.sim.mission import Simulation

SPACING, RADIO_RANGE, DURATION = 4.0, 9.0, 60
EVENTS_A_ROBOT = 0.3
ROS_DURATION, ROS_EVENTS = 40, (14, 28)
SAMPLED_AT = (4, 16, 36)
"""Seconds of the mission. The robots deploy between the first two, and then serve events."""


def write_scenario(
    count: int,
    folder: Path,
    radio_range: float | None = RADIO_RANGE,
    duration: float = DURATION,
    events_between: tuple[float, float] = (5, 35),
) -> Path:
    """Robots start scattered, plan their posts, drive there, and serve events."""
    rng, across = np.random.default_rng(0), math.ceil(math.sqrt(count))
    size = SPACING * np.array([across, math.ceil(count / across)])
    cells = np.transpose(np.divmod(np.arange(count), across)[::-1])
    poses = SPACING * (cells + rng.uniform(0.2, 0.8, (count, 2)))
    least, most = (events_between[0], 1, 1), (events_between[1], *size - 1)
    events = [
        dict(zip(("time", "x", "y"), rng.uniform(least, most).tolist(), strict=True))
        for _ in range(math.ceil(EVENTS_A_ROBOT * count))
    ]
    keys = {"field": {"size": size.tolist()}, "robots": {"poses": poses.tolist()}}
    keys |= {"events": events, "duration": duration}
    keys |= {"radio": {"range": radio_range}} if radio_range else {}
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


def under_ros(count: int, radio_range: float | None = None) -> dict[str, float]:
    """The robots' own processes with all their threads, as /proc counts them."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = write_scenario(count, Path(folder), radio_range, ROS_DURATION, ROS_EVENTS)
        out = Path(folder, "out")
        command = [sys.executable, "-m", "fleetsense", "run", scenario, "--out", out]
        with subprocess.Popen([*command, "--dashboard", "off"], stdout=subprocess.PIPE) as run:
            samples = _watch(run, int(re.search(rb"ROS domain (\d+)", run.stdout.readline())[1]))
            run.communicate()
        if run.returncode:
            sys.exit(f"the run failed with code {run.returncode}")
        summary = json.loads((out / "summary.json").read_text())
        sent = np.loadtxt(out / "messages.csv", delimiter=",", skiprows=1, usecols=2).sum()
    first, middle, last = samples
    mission = last.mission - first.mission

    def cpu(start: _Sample, end: _Sample) -> np.ndarray:
        return 1000 * (end.cpu - start.cpu) / (end.mission - start.mission)

    return {
        "CPU (ms a simulated second)": cpu(first, last).mean(),
        "The same while deploying": cpu(first, middle).mean(),
        "The same while serving events": cpu(middle, last).mean(),
        "The same for the busiest robot": cpu(first, last).max(),
        "CPU to start (s)": first.cpu.mean(),
        "Memory (MB, shared pages split)": last.memory / count / 1e6,
        "Packets a second": sent / ROS_DURATION / count,
        "All DDS traffic (kB a second)": (last.traffic - first.traffic) / mission / count / 1000,
        "Speed held": mission / (last.real - first.real),
        "Share of events served": summary["events"]["served"] / summary["events"]["total"],
        "False alarms": summary["other_failures"],
    }


def _watch(run: subprocess.Popen, domain: int) -> list["_Sample"]:
    """By the world's own clock: on a busy computer the run's output lags behind it."""
    require_ros(settings_of_run(domain))
    import rclpy
    from rosgraph_msgs.msg import Clock

    from fleetsense.ros.client import node_in
    from fleetsense.ros.conversions import to_seconds

    samples = []

    def on_clock(message: Clock) -> None:
        if (now := to_seconds(message.clock)) >= SAMPLED_AT[len(samples)]:
            samples.append(_sample(run.pid, now))

    with node_in(domain) as node:
        node.create_subscription(Clock, "/clock", on_clock, 1)
        while len(samples) < len(SAMPLED_AT) and run.poll() is None:
            rclpy.spin_once(node, timeout_sec=1.0)
    return samples


class _Sample(NamedTuple):
    mission: float
    real: float
    cpu: np.ndarray
    traffic: int
    memory: int


def _sample(run: int, mission: float) -> _Sample:
    robots = [child for child in psutil.Process(run).children() if "robot" in child.cmdline()]
    robots.sort(key=lambda robot: robot.pid)
    return _Sample(
        mission=mission,
        real=time.perf_counter(),
        cpu=np.array([sum(robot.cpu_times()[:2]) for robot in robots]),
        traffic=psutil.net_io_counters(pernic=True)["lo"].bytes_sent,
        memory=sum(robot.memory_full_info().pss for robot in robots),
    )


def _compare(bench: Bench, title: str, measure, counts: tuple[int, int], *arguments) -> None:
    small, large = bench.map(measure, [(count, *arguments) for count in counts], alone=True)
    rows = [
        [key, f"{few:.3g}", f"{large[key]:.3g}", f"{large[key] / few:.2f}" if few else ""]
        for key, few in small.items()
    ]
    bench.table(title, ["For each robot", *(f"{count} robots" for count in counts), "Ratio"], rows)


def sim_size(bench: Bench) -> None:
    _compare(bench, "In the simulator", in_sim, (100, 1000))


def ros_size(bench: Bench) -> None:
    _compare(bench, "As ROS processes, with default settings", under_ros, (4, 24))


def ros_size_in_range(bench: Bench) -> None:
    title = f"As ROS processes, with a radio range of {RADIO_RANGE:g} m"
    _compare(bench, title, under_ros, (4, 24), RADIO_RANGE)
