"""Memory, and the time of a dispatch round."""

import gc
import importlib
import multiprocessing
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np

from fleetsense.dispatch.server.dispatch_server import DispatchServer
from fleetsense.scenario import Scenario
from fleetsense.sim.mission import Simulation


def load_late_libraries() -> None:
    """The planner loads this one when a round first needs it, on any day. That is no growth."""
    importlib.import_module("scipy.optimize")


def resident_bytes() -> int:
    """Without the libraries' pages, which the kernel may take back and so hide a growth."""
    _, resident, shared, *_ = map(int, Path("/proc/self/statm").read_text().split())
    return (resident - shared) * os.sysconf("SC_PAGE_SIZE")


def bytes_in(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def bytes_held_by(root: object) -> int:
    """Of every Python object that it leads to, but for code and the whole mission's objects."""
    seen, todo, size = set(), [root], 0
    while todo:
        each = todo.pop()
        if id(each) not in seen and not isinstance(
            each, type | ModuleType | FunctionType | Scenario | Simulation
        ):
            seen.add(id(each))
            size += sys.getsizeof(each)
            todo += gc.get_referents(each)
    return size


_job: list[Callable] = []


def apart(job: Callable):
    """Runs it in a copy of this process, so that measuring adds nothing to what is measured."""
    _job[:] = [job]
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(_do_the_job).result()


def _do_the_job():
    return _job[0]()


class Rounds:
    """Times each dispatch round, and beside it a fixed piece of work.

    A shared machine's speed drifts by far more over an hour than a round may grow.
    """

    def __init__(self) -> None:
        self._times: list[tuple[float, float]] = []

    @contextmanager
    def timed(self) -> Iterator[None]:
        run_round = DispatchServer._run_round

        def timed_round(server: DispatchServer, now: float) -> None:
            waiting = server._unassigned(server._pending)
            seconds = _cpu_seconds(lambda: run_round(server, now))
            # A round that has nothing to hand out ends at once.
            if len(server._unassigned(server._pending)) < len(waiting):
                self._times.append((seconds, _cpu_seconds(_fixed_work)))

        DispatchServer._run_round = timed_round
        try:
            yield
        finally:
            DispatchServer._run_round = run_round

    def take(self) -> tuple[float, float]:
        """Medians since the last call: the seconds, and those over the fixed work's."""
        times, self._times = self._times or [(np.nan, np.nan)], []
        return statistics.median(t for t, _ in times), statistics.median(t / u for t, u in times)


def _cpu_seconds(work: Callable) -> float:
    start = time.thread_time()
    work()
    return time.thread_time() - start


def _fixed_work() -> None:
    places = np.arange(40.0).reshape(20, 2)
    for index in range(100):
        sorted(np.hypot(*(places - places[index % 20]).T).tolist())
