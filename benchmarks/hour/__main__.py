"""Runs a fleet, kills the base's processes now and then, and measures every process throughout.

The kills end halfway, since a restart would hide what grows in a process.
"""

import argparse
import itertools
import json
import re
import signal
import subprocess
import sys
import time
import urllib.request
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from harness import Bench

from fleetsense.record import folder as names
from fleetsense.record.tables import rows

SCENARIO = Path(__file__).with_name("scenario.yaml")
BASE = ("dispatcher", "monitor", "mapper", "collector", "demand_learner")
KILLS = [*((name,) for name in BASE), BASE, ("dispatcher", "monitor"), BASE]
MOMENTS = 0.05, 0.55, 1.0
"""Shares of the run: warmed up, warmed up after the last kill, and the end."""
SAMPLE_PERIOD = 5.0


class Sample(NamedTuple):
    minute: float
    pid: int
    megabytes: float
    files: int
    threads: int


def children(run: subprocess.Popen) -> dict[str, psutil.Process]:
    """By the name of the log that each writes."""
    found = {}
    for child in psutil.Process(run.pid).children():
        with suppress(FileNotFoundError):
            found[Path(f"/proc/{child.pid}/fd/2").readlink().name.partition(".")[0]] = child
    return found


def watch(run: subprocess.Popen, said: Path, minutes: float) -> dict[str, list[Sample]]:
    while not re.search(r"^ *\d+\.\d s ", said.read_text(), re.M):
        assert run.poll() is None, said.read_text()
        time.sleep(1)
    metrics = re.search(r"http://127\.0\.0\.1:\d+", said.read_text())[0] + "/metrics"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    kills = {minutes / 2 * n / len(KILLS): who for n, who in enumerate(KILLS, start=1)}
    samples, began, minute = defaultdict(list), time.monotonic(), 0.0
    while minute < minutes:
        time.sleep(SAMPLE_PERIOD)
        assert run.poll() is None, said.read_text()[-3000:]
        minute, running = (time.monotonic() - began) / 60, children(run)
        for name, child in (running | {"supervisor": psutil.Process(run.pid)}).items():
            with suppress(psutil.NoSuchProcess):
                sizes = child.memory_info().rss / 1e6, child.num_fds(), child.num_threads()
                samples[name].append(Sample(minute, child.pid, *sizes))
        for name in itertools.chain(*(kills.pop(due) for due in list(kills) if due <= minute)):
            running[name].kill()
        with direct.open(metrics, timeout=120) as page:
            assert b"fleetsense_events_pending" in page.read()
    return samples


def show_processes(bench: Bench, samples: dict[str, list[Sample]], minutes: float) -> None:
    def row(name: str, all_of: list[Sample]) -> list[object]:
        nearest = [min(all_of, key=lambda s: abs(s.minute - minutes * share)) for share in MOMENTS]
        cells = (", ".join(f"{s[column]:.0f}" for s in nearest) for column in (2, 3, 4))
        return [name, len({s.pid for s in all_of}), f"{all_of[-1].minute:.0f}", *cells]

    when = ", ".join(f"{minutes * share:g}" for share in MOMENTS)
    header = ["Process", "Starts", "Last seen, minute", "MB", "Open files", "Threads"]
    bench.table(f"At minutes {when}", header, itertools.starmap(row, sorted(samples.items())))
    with bench.figure("hour", 2) as (memory, files):
        for name, all_of in sorted(samples.items()):
            minute, _, megabytes, count, _ = zip(*all_of, strict=True)
            memory.plot(minute, megabytes)
            files.plot(minute, count, label=name)
        memory.set(xlabel="minutes", ylabel="resident MB")
        files.set(xlabel="minutes", ylabel="open files")


def show_mission(bench: Bench, folder: Path, minutes: float) -> None:
    summary, events = names.read_summary(folder), list(rows(folder, names.EVENTS))
    end, size = summary["time"], sum(p.stat().st_size for p in folder.rglob("*") if p.is_file())
    failures = Counter(r["node"] for r in rows(folder, names.ALARMS) if r["state"] == "failed")
    waits = [end - float(row["time"]) for row in events if row["status"] == "pending"]
    figures = {
        "Mission hours": f"{end / 3600:.1f}, at {end / 60 / minutes:.1f} times real time",
        "Events": dict(Counter(row["status"] for row in events)),
        "Age of the oldest that is pending": f"{max(waits, default=0):.0f} s",
        "Served by": dict(Counter(row["robot"] for row in events if row["status"] == "served")),
        "Contacts": summary["contacts"],
        "Reported failed": dict(failures),
        "MB on disk": f"{size / 1e6:.1f}",
    }
    bench.table("The mission", ["What", "Value"], figures.items())


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmark hour")
    parser.add_argument("--minutes", type=float, default=60.0)
    parser.add_argument("--speed", default="3")
    parser.add_argument("--out", type=Path, default=Path("results", "benchmark-hour"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    folder, said = options.out / "mission", options.out / "output.txt"
    command = [sys.executable, "-m", "fleetsense", "run", SCENARIO, "--out", folder]
    command += ["--speed", options.speed, "--dashboard", "127.0.0.1:0"]
    with said.open("w") as log, subprocess.Popen(command, stdout=log, stderr=log) as run:
        try:
            samples = watch(run, said, options.minutes)
        finally:
            run.send_signal(signal.SIGINT)
    (options.out / "samples.json").write_text(json.dumps(samples))
    bench = Bench(options.out, 1.0, 1, "")
    show_processes(bench, samples, options.minutes)
    show_mission(bench, folder, options.minutes)
    (options.out / "hour.md").write_text("\n".join(bench.lines), encoding="utf-8")


if __name__ == "__main__":
    main()
