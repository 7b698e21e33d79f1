"""Four Burgers in gz-sim, beside the same mission in `sim` and the same world with no fleet."""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

from harness import Bench
from running_fleet import running
from support import fleetsense, wait_for

from fleetsense import load_scenario
from fleetsense.gazebo.install import find_gazebo
from fleetsense.gazebo.world import write_world
from fleetsense.record.folder import read_summary
from gazebo.scenarios import FIELDS, mission, served

_ALONE_FOR = 10.0


def against_sim(bench: Bench) -> None:
    rows = []
    for field in FIELDS:
        scenario = mission(bench.out, field, robots=4, seed=0, events=8, gap=12, rest=60)
        sim_out, out = scenario.with_suffix(".sim"), scenario.with_suffix(".gazebo")
        shutil.rmtree(out, ignore_errors=True)
        assert fleetsense("sim", scenario, "--out", sim_out).returncode == 0
        with running(scenario, out, speed=1, world="gazebo") as run:
            began = time.monotonic()
            wait_for(lambda run=run: "100% of" in run.output, "the mission's end", timeout=3600)
            seconds = time.monotonic() - began
            assert run.process.wait() == 0
        real, sim = read_summary(out), read_summary(sim_out)
        factor, alone = real["time"] / seconds, _factor_alone(scenario, bench.out / "alone")
        ratios = (
            f"{real[key]:.1f} / {sim[key]:.1f} = {real[key] / sim[key]:.3f}"
            for key in ("distance", "mean_response")
        )
        speeds = f"{factor:.3f} / {alone:.3f} = {factor / alone:.3f}"
        rows.append([field, served(real), real["contacts"], *ratios, speeds])
    header = ["World", "Served", "Contacts", "Metres over sim's", "Mean response over sim's"]
    bench.table(
        "Four Burgers in gz-sim", [*header, "Real-time factor over the world's alone"], rows
    )


def _factor_alone(scenario: Path, folder: Path) -> float:
    gazebo, world = find_gazebo(), write_world(load_scenario(scenario), folder).world
    apart = gazebo.environment() | {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"alone{os.getpid()}"}

    def clocks() -> list[float]:
        command = [gazebo.program, "topic", "--echo", "--num", "1", "--topic", "/stats"]
        text = subprocess.check_output(command, env=apart, text=True)
        return [_seconds(text, name) for name in ("sim_time", "real_time")]

    command = [gazebo.program, "sim", "-s", "-r", "--headless-rendering", world]
    with subprocess.Popen(command, env=apart, stderr=subprocess.DEVNULL) as server:
        try:
            first = wait_for(lambda: (now := clocks())[0] > 2 and now, "Gazebo's start")
            time.sleep(_ALONE_FOR)
            last = clocks()
        finally:
            server.terminate()
    return (last[0] - first[0]) / (last[1] - first[1])


def _seconds(stats: str, name: str) -> float:
    block = re.search(rf"{name} {{(.*?)}}", stats, re.S)
    parts = dict(re.findall(r"(\w+): (\d+)", block[1] if block else ""))
    return int(parts.get("sec", 0)) + int(parts.get("nsec", 0)) / 1e9
