"""How fast a mission runs against real time, and what its processes take."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from places import HOUSE

from fleetsense import load_scenario

FLEETSENSE = [sys.executable, "-m", "fleetsense"]
SIM_REPEATS = 3


def measure_sim(scenario: Path, duration: float, folder: Path) -> None:
    speeds, results, cpu = [], [], -_cpu_of_children()
    for repeat in range(SIM_REPEATS):
        out, started = folder / f"sim{repeat}", time.perf_counter()
        subprocess.run(
            [*FLEETSENSE, "sim", scenario, "--out", out], check=True, stdout=subprocess.DEVNULL
        )
        speeds.append(duration / (time.perf_counter() - started))
        results.append({path.name: path.read_bytes() for path in out.iterdir()})
    same = all(result == results[0] for result in results)
    print(f"sim: {min(speeds):.0f} to {max(speeds):.0f} times real time, start-up included")
    cpu += _cpu_of_children()
    print(f"sim: {1000 * cpu / SIM_REPEATS / duration:.1f} ms of CPU for a simulated second")
    print(f"sim: {'the same' if same else 'DIFFERENT'} files in {SIM_REPEATS} runs")


def measure_run(scenario: Path, speed: float, out: Path) -> None:
    """Times the stretch between the first and the last line of progress."""
    command = [*FLEETSENSE, "run", scenario, "--out", out, "--speed", str(speed)]
    samples, peak = [], {}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        cpu = {}
        for line in run.stdout:
            if "% of the mission" not in line:
                continue
            arrived = time.perf_counter()
            for child in psutil.Process(run.pid).children():
                with suppress(psutil.Error, IndexError, OSError):
                    executable = child.cmdline()[3]
                    peak[executable] = max(peak.get(executable, 0), _peak_memory(child))
                    cpu[child.pid] = sum(child.cpu_times()[:2])
            samples.append((float(line.split()[0]), arrived, sum(cpu.values())))
    if run.returncode:
        sys.exit(f"the run failed with code {run.returncode}")
    mission, real, busy = (
        last - first for first, last in zip(samples[0], samples[-1], strict=True)
    )
    print(
        f"run --speed {speed:g}: held {mission / real:.2f} on {busy / real:.2f} cores, "
        f"or {1000 * busy / mission:.0f} ms of CPU for a simulated second; "
        f"a robot peaked at {peak['robot']:.0f} MB, the largest process at {max(peak.values()):.0f}"
    )


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _peak_memory(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", type=Path, default=HOUSE)
    scenario = parser.parse_args().scenario
    duration = load_scenario(scenario).duration
    print(f"{scenario.name}, {duration:g} s, on {psutil.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as folder:
        measure_sim(scenario, duration, Path(folder))
        for speed in (4, 1000):
            measure_run(scenario, speed, Path(folder, f"run{speed}"))


if __name__ == "__main__":
    main()
