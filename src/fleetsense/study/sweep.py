"""Runs a scenario over settings and seeds. What has been run is kept, so a sweep can resume."""

import csv
import hashlib
import itertools
import json
import math
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from fleetsense.core.errors import InputError
from fleetsense.core.loader import Loader
from fleetsense.record.folder import csv_text, replace_file
from fleetsense.record.tally import Tally
from fleetsense.scenario import Scenario, load_scenario
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.scenario.user_algorithms import check_algorithms, source_files, user_algorithms
from fleetsense.sim.mission import Simulation
from fleetsense.study.batch import interval, run_jobs, with_error
from fleetsense.study.measures import MEASURES, measures
from fleetsense.view.summary import as_table

FORMAT, VERSION = "fleetsense-sweep", 1
RUNS, COMPARISON, _MARK = "runs.csv", "comparison.csv", "sweep.json"
_MOST_RUNS = 1_000_000

Case = tuple[str, ...]
Results = dict[Case, list[float]]
"""By the varied values and then the seed."""


def sweep(
    scenario: Scenario,
    varied: Mapping[str, Sequence[str]],
    seeds: int,
    out: Path,
    workers: int = 0,
    cluster: str = "",
    allow_code: bool = False,
) -> str:
    """Returns the comparison as text."""
    if "seed" in varied:
        raise InputError("--vary seed: use --seeds to say how many, from the scenario's own")
    cases, keys = list(itertools.product(*varied.values())), [*varied, "seed"]
    if len(cases) * seeds > _MOST_RUNS:
        raise InputError(f"that is over {_MOST_RUNS:,} runs; vary less")
    code: dict[str, str] = {}
    files: set[Path] = set()
    for case in cases:
        changed = load_scenario(scenario.path, dict(zip(varied, case, strict=True)))
        if math.isinf(changed.duration):
            cure = "give seconds, or add such as --vary duration=3600"
            raise InputError(f"{scenario.path}: duration: a sweep's runs must end; {cure}")
        check_algorithms(changed)
        files.update(source_files(changed))
        for subject, name in user_algorithms(changed).items():
            code[f"{subject} algorithm '{name}'"] = changed.loader.digest(subject, name)
    if code and cluster and not allow_code:
        raise InputError(
            f"the {min(code)} would be imported by the workers at {cluster}; "
            "add --allow-code to let them"
        )
    bundle = ScenarioBundle.of(scenario, files)
    results = _resume(out, scenario, keys, code)
    wanted = [(*case, str(scenario.seed + n)) for n in range(seeds) for case in cases]
    missing = [run for run in wanted if run not in results]
    print(f"{len(missing)} of {len(wanted)} runs to do.", flush=True)

    loader = None if cluster else scenario.loader
    jobs = [(bundle, dict(zip(keys, run, strict=True)), allow_code, loader) for run in missing]
    with (out / RUNS).open("a", encoding="utf-8", newline="") as file:
        for index, figures in run_jobs(run_one, jobs, workers, cluster):
            results[missing[index]] = figures
            file.write(csv_text([_row(missing[index], figures)]))
            file.flush()
    _write_runs(out, keys, {run: results[run] for run in wanted} | results)
    samples = {
        case: list(zip(*(results[r] for r in wanted if r[:-1] == case), strict=True))
        for case in cases
    }
    return _compare(out, list(varied), samples)


def run_one(
    bundle: ScenarioBundle,
    changes: dict[str, str],
    allow_code: bool = False,
    loader: Loader | None = None,
) -> list[float]:
    """With a loader, the user's algorithms come from their own folder and not from the bundle."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = load_scenario(bundle.unpack(Path(folder), allow_code), changes)
        scenario = replace(scenario, loader=loader or scenario.loader)
        tally = Tally(scenario)
        Simulation(scenario, tally.add).run()
    return list(measures(tally.summary()).values())


def _resume(out: Path, scenario: Scenario, keys: list[str], code: dict[str, str]) -> Results:
    """`code` holds a digest of each of the user's algorithms."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in scenario.inputs)).hexdigest()
    mark = {"format": FORMAT, "version": VERSION, "scenario": digest, "keys": keys}
    results: Results = {}
    if (out / _MARK).exists() or (out / RUNS).exists() or (out / COMPARISON).exists():
        earlier, earlier_code = _read_mark(out)
        if earlier != mark:
            raise InputError(
                f"{out}: holds a sweep of another scenario or other keys; choose another folder"
            )
        text = (out / RUNS).read_text(encoding="utf-8") if (out / RUNS).exists() else ""
        # A line that an interruption cut short has no end.
        for row in csv.reader(text.split("\n")[1:-1]):
            try:
                figures = [float(cell or "nan") for cell in row[len(keys) :]]
            except ValueError:
                continue
            if len(figures) == len(MEASURES):
                results[tuple(row[: len(keys)])] = figures
        for name in code if results else ():
            if earlier_code.get(name, code[name]) != code[name]:
                raise InputError(
                    f"{out}: holds runs from before the {name} was edited; choose another folder"
                )
        code = earlier_code | code
    out.mkdir(parents=True, exist_ok=True)
    replace_file(out / _MARK, json.dumps(mark | ({"code": code} if code else {})))
    _write_runs(out, keys, results)
    return results


def _read_mark(out: Path) -> tuple[object, dict[str, str]]:
    try:
        mark = dict(json.loads((out / _MARK).read_text(encoding="utf-8")))
        code = dict(mark.pop("code", {}))
    except (OSError, TypeError, ValueError):
        return None, {}
    return mark, code


def _write_runs(out: Path, keys: list[str], results: Results) -> None:
    replace_file(
        out / RUNS, csv_text([[*keys, *MEASURES], *itertools.starmap(_row, results.items())])
    )


def _row(names: Sequence[str], figures: Sequence[float]) -> list[str]:
    return [*names, *(f"{value:.10g}".replace("nan", "") for value in figures)]


def _compare(out: Path, keys: list[str], samples: Mapping[Case, list[tuple[float, ...]]]) -> str:
    rows = [[*keys, "measure", "mean", "low", "high"]]
    for case, columns in samples.items():
        for name, (mean, half) in zip(MEASURES, map(interval, columns), strict=True):
            rows.append(_row([*case, name], [mean, mean - half, mean + half]))
    replace_file(out / COMPARISON, csv_text(rows))
    header = [", ".join(keys), *(", ".join(case) or "as written" for case in samples)]
    lines = zip(
        MEASURES.values(), *(map(with_error, columns) for columns in samples.values()), strict=True
    )
    return as_table([header, *lines])
