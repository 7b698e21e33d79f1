"""Runs many jobs on all cores or on a Dask cluster, and sums up what they measure."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from tqdm import tqdm

from fleetsense.core.errors import FleetError
from fleetsense.core.packages import how_to_add

T = TypeVar("T")
Job = tuple[Any, ...]


def run_jobs(
    function: Callable[..., T], jobs: Sequence[Job], workers: int = 0, cluster: str = ""
) -> Iterator[tuple[int, T]]:
    """Each job's index and result, as it ends. With no number of workers, one for each core."""
    if jobs:
        results = (
            _on_a_cluster(function, jobs, cluster) if cluster else _here(function, jobs, workers)
        )
        yield from tqdm(results, total=len(jobs), leave=False, disable=None, unit="run")


def interval(values: ArrayLike) -> tuple[float, float]:
    """The mean of the finite values, and half the width of its 95% confidence interval."""
    sample = np.asarray(values, dtype=float)
    sample = sample[np.isfinite(sample)]
    if len(sample) < 2:
        return (float(sample[0]) if len(sample) else np.nan), np.nan
    error = sample.std(ddof=1) / np.sqrt(len(sample))
    return float(sample.mean()), float(error * stdtrit(len(sample) - 1, 0.975))


def with_error(values: ArrayLike, digits: int = 1) -> str:
    mean, half = interval(values)
    if np.isnan(mean):
        return "-"
    return f"{mean:,.{digits}f}" + (f" ± {half:,.{digits}f}" if np.isfinite(half) else "")


def _here(function: Callable[..., T], jobs: Sequence[Job], workers: int) -> Iterator[tuple[int, T]]:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    count = min(len(jobs), workers or os.cpu_count() or 1)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        count, multiprocessing.get_context("spawn"), _leave_ctrl_c_to_the_parent
    )
    futures = {pool.submit(function, *job): index for index, job in enumerate(jobs)}
    ours = set(multiprocessing.active_children()) - others
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BaseException:
        for worker in ours:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _on_a_cluster(
    function: Callable[..., T], jobs: Sequence[Job], address: str
) -> Iterator[tuple[int, T]]:
    try:
        import distributed
    except ImportError as error:
        raise FleetError(
            f"a Dask cluster needs its client here; {how_to_add('distributed')}"
        ) from error
    try:
        client = distributed.Client(address, timeout=20)
    except (OSError, ValueError) as error:
        raise FleetError(f"no Dask scheduler answers at {address} ({error})") from error
    with client:
        futures = {client.submit(function, *job, pure=False): i for i, job in enumerate(jobs)}
        for future in distributed.as_completed(futures):
            yield futures[future], future.result()
