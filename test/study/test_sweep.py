import json

import pytest
from support import at, local_cluster, read_rows

from fleetsense.cli.main import main
from fleetsense.study.batch import interval


@pytest.fixture
def sweep(write_scenario, tmp_path):
    robots, faults = {"poses": [[1, 1], [5, 3]]}, [{"at": 19, "kill": "robot2"}]
    keys = {"robots": robots, "deploy": {"algorithm": "none"}, "faults": faults, "duration": 20}
    scenario = write_scenario(**keys, events=[at(1, 4, 3)], radio={"loss": 0.3}, seed=4)

    def run(*arguments, out="out", vary="robots.count=1,2"):
        return main(
            ["sweep", str(scenario), "--out", str(tmp_path / out), "--vary", vary, *arguments]
        )

    run.scenario = scenario
    return run


def test_a_sweep_gives_what_sim_gives_resumes_and_runs_on_a_cluster(sweep, tmp_path, capsys):
    assert sweep("--seeds", "2") == 0
    runs, whole = tmp_path / "out" / "runs.csv", read_rows(tmp_path / "out" / "runs.csv")
    assert [(row["robots.count"], row["seed"]) for row in whole] == [
        (n, s) for s in "45" for n in "12"
    ]
    main(["sim", str(sweep.scenario), "--out", str(tmp_path / "sim")])
    summary = json.loads((tmp_path / "sim" / "summary.json").read_text())
    assert float(whole[1]["mean_response"]) == summary["mean_response"]
    (row,) = (
        r
        for r in read_rows(tmp_path / "out" / "comparison.csv")
        if (r["robots.count"], r["measure"]) == ("2", "distance")
    )
    assert float(row["low"]) <= float(row["mean"]) <= float(row["high"]) < 1.2

    runs.write_text(runs.read_text()[:-4])
    with local_cluster() as cluster:
        assert sweep("--seeds", "2", "--dask", cluster.scheduler_address) == 0
    assert "1 of 4 runs to do" in capsys.readouterr().out
    assert read_rows(runs) == whole


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("radio.los=0", "did you mean 'loss'"),
        ("dispatch.algorithm=hungarian,best", "'best' is unknown"),
        ("robots.count=many", "robots.count"),
    ],
)
def test_a_bad_value_is_named_before_anything_runs(sweep, tmp_path, capsys, vary, cause):
    assert sweep(vary=vary) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_another_sweeps_results_are_not_mixed_in_or_lost(sweep, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "runs.csv").write_text("mine")
    assert sweep() == 2
    assert (tmp_path / "out" / "runs.csv").read_text() == "mine"


def test_the_interval_is_students():
    assert interval([1, 2, 3, float("nan")]) == pytest.approx((2, 2.4841), abs=1e-4)
