"""What the benchmarks share: jobs on all cores, means with error bars, tables and plots."""

import argparse
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fleetsense.study.batch import interval, run_jobs, with_error

shown = with_error


def ratio(above, below) -> np.ndarray:
    """Values whose mean is the ratio of the two means, and whose spread is that of the pairs."""
    above, below = np.asarray(above, dtype=float), np.asarray(below, dtype=float)
    quotient = above.mean() / below.mean()
    return quotient + (above - quotient * below) / below.mean()


class Bench:
    def __init__(self, out: Path, share: float, workers: int, cluster: str) -> None:
        self._cluster = cluster
        self.out, self._share, self._workers = out, share, workers
        self.lines: list[str] = []

    def seeds(self, count: int) -> range:
        """From 0. Tuning used seeds from 1,000."""
        return range(max(2, round(count * self._share)))

    def map(self, function: Callable, jobs: Iterable[tuple], alone: bool = False) -> list:
        """With `alone`, for timing, each job gets a new process and runs by itself."""
        batches = [[job] for job in jobs] if alone else [list(jobs)]
        done = (
            sorted(
                run_jobs(function, batch, self._workers, self._cluster * (not alone)),
                key=lambda pair: pair[0],
            )
            for batch in batches
        )
        return [result for batch in done for _, result in batch]

    def grid(self, function: Callable, cases: Sequence[tuple], seeds: int) -> dict[tuple, list]:
        """Each case's results, one for each seed; the seed is the function's last argument."""
        chosen = self.seeds(seeds)
        results = iter(self.map(function, ((*case, seed) for case in cases for seed in chosen)))
        return {case: [next(results) for _ in chosen] for case in cases}

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        cells = [header, ["---"] * len(header), *rows]
        text = [f"## {title}", "", *(f"| {' | '.join(map(str, row))} |" for row in cells), ""]
        print("\n".join(text), flush=True)
        self.lines += text

    @contextmanager
    def figure(self, name: str, panels: int = 1):
        import matplotlib

        matplotlib.use("agg")
        from matplotlib import pyplot

        figure, axes = pyplot.subplots(
            1, panels, figsize=(4.6 * panels, 3.6), layout="constrained", squeeze=False
        )
        yield axes[0]
        for panel in axes[0]:
            panel.grid(alpha=0.25)
            if panel.get_legend_handles_labels()[0]:
                panel.legend(fontsize="small")
        figure.savefig(self.out / f"{name}.png", dpi=100)
        pyplot.close(figure)
        self.lines += [f"![{name}]({name}.png)", ""]


def curve(panel, xs, samples, label: str | None = None) -> None:
    """One point, with its error bar, for each x's sample."""
    means, halves = np.transpose([interval(sample) for sample in samples])
    panel.errorbar(list(xs), means, halves, label=label, marker="o", markersize=3, capsize=2)


def main(subject: str, experiments: Sequence[Callable[[Bench], None]]) -> None:
    names = {experiment.__name__: experiment for experiment in experiments}
    parser = argparse.ArgumentParser(prog=f"benchmark {subject}")
    parser.add_argument("only", nargs="*", help=f"some of: {', '.join(names)}")
    parser.add_argument("--out", type=Path, default=Path("results", f"benchmark-{subject}"))
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of seeds")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--dask", metavar="ADDRESS", default="", help="a scheduler to run on")
    options = parser.parse_args()
    for name in set(options.only) - set(names):
        parser.error(f"no experiment is named '{name}'")
    options.out.mkdir(parents=True, exist_ok=True)
    for name in options.only or names:
        bench = Bench(options.out, options.share, options.workers, options.dask)
        names[name](bench)
        (options.out / f"{name}.md").write_text("\n".join(bench.lines), encoding="utf-8")
    print(f"Tables and plots are in {options.out}")
