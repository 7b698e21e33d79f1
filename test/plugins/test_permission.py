"""A scenario from elsewhere imports no code unless the user allows it. Bags are in test/ros."""

from dataclasses import replace

import pytest
from support import Mission, at, local_cluster, read_rows

from fleetsense import InputError, load_scenario
from fleetsense.cli.main import main
from fleetsense.scenario.bundle import ScenarioBundle
from fleetsense.scenario.user_algorithms import SUBJECTS
from fleetsense.study.sweep import run_one

MODULE = """
from pathlib import Path
from rules import last_robot
with Path({log!r}).open("a") as log:
    print(Path(__file__).parent, file=log)
"""


@pytest.fixture
def imports(write_module, tmp_path):
    """Gives the folder of `mine` for each time that it has been imported."""
    log = tmp_path / "imports.txt"
    log.touch()
    write_module(MODULE.format(log=str(log)))
    write_module("def last_robot(problem):\n    return [[], [0]]", "rules.py")
    return lambda: log.read_text().splitlines()


@pytest.mark.parametrize("subject", SUBJECTS)
def test_an_unpacked_scenario_loads_but_runs_no_code(
    subject, imports, write_scenario, tmp_path, monkeypatch, capsys
):
    keys = {subject: {"algorithm": "mine:last_robot"}, "sensors": {"count": 2}}
    bundle = ScenarioBundle.of(load_scenario(write_scenario(**keys)))
    assert [file.path for file in bundle.files] == ["scenario.yaml", "mine.py", "rules.py"]
    # Not even a module that is installed.
    monkeypatch.syspath_prepend(tmp_path)
    unpacked = bundle.unpack(tmp_path / "elsewhere")
    scenario = load_scenario(unpacked)
    for attempt in (lambda: Mission(scenario), lambda: run_one(bundle, {})):
        with pytest.raises(InputError, match="was not imported; add --allow-code"):
            attempt()
    assert main(["check", str(unpacked)]) == 2
    assert "--allow-code" in capsys.readouterr().err
    assert imports() == []


def test_a_name_from_a_package_that_is_absent_here_still_loads(write_scenario, tmp_path):
    bundle = ScenarioBundle.of(load_scenario(write_scenario()))
    (file,) = bundle.files
    file = replace(file, content=file.content + b"dispatch: {algorithm: auction}\n")
    unpacked = replace(bundle, files=(file,)).unpack(tmp_path / "elsewhere")
    assert load_scenario(unpacked).dispatch.algorithm == "auction"
    with pytest.raises(InputError, match="'hungrian' is unknown"):
        load_scenario(unpacked, {"dispatch.algorithm": "hungrian"})


def test_a_clusters_workers_import_the_users_files_only_with_the_flag(
    imports, write_scenario, tmp_path, capsys
):
    keys = {"robots": {"poses": [[1, 1], [3, 1]]}, "deploy": {"algorithm": "none"}}
    scenario = write_scenario(**keys, events=[at(1, 1.6, 1)], duration=15)
    command = ["sweep", str(scenario), "--out", str(tmp_path / "out"), "--seeds=1"]
    command += ["--vary", "dispatch.algorithm=mine:last_robot"]
    with local_cluster() as cluster:
        command += ["--dask", cluster.scheduler_address]
        assert main(command) == 2
        assert "add --allow-code" in capsys.readouterr().err
        assert imports() == [str(tmp_path)]
        assert main([*command, "--allow-code"]) == 0
    here, on_the_worker = imports()
    assert here != on_the_worker
    assert float(read_rows(tmp_path / "out" / "runs.csv")[0]["distance"]) > 1
