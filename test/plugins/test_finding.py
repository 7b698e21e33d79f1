"""How a name leads to a user's algorithm, in each command and in the API."""

import json

import pytest
from support import at, fleetsense, read_rows

from fleetsense import Field, InputError, load_scenario, make_dispatcher
from fleetsense.cli.main import main

LAST_ROBOT = """
def last_robot(problem):
    return [[] for _ in problem.energy[1:]] + [list(range(len(problem.event_xy)))]
"""
FIRST_ROBOT = """
def last_robot(problem):
    return [list(range(len(problem.event_xy)))] + [[] for _ in problem.energy[1:]]
"""
ROUND = [(0, 0), (9, 0)], 900, [(1, 0)]


@pytest.fixture
def mission(write_scenario):
    """robot1 stands by the event."""

    def write(algorithm, name="scenario.yaml"):
        keys = {"robots": {"poses": [[1, 1], [3, 1]]}, "deploy": {"algorithm": "none"}}
        keys |= {"dispatch": {"algorithm": algorithm}, "events": [at(1, 1.6, 1)], "duration": 15}
        return write_scenario(name, **keys)

    return write


def who_serves(scenario):
    assert main(["sim", str(scenario), "--out", str(scenario.parent / "out")]) == 0
    (event,) = read_rows(scenario.parent / "out" / "events.csv")
    return event["status"] == "served" and event["robot"]


def test_a_module_beside_the_scenario_is_found_from_any_folder(mission, write_module, tmp_path):
    write_module(LAST_ROBOT.replace("last_robot", "LastRobot"), "Mine.py")
    done = fleetsense("sim", mission("Mine:LastRobot"), "--out", tmp_path / "out", cwd="/")
    assert (done.returncode, done.stderr) == (0, "")
    assert read_rows(tmp_path / "out" / "events.csv")[0]["robot"] == "robot2"
    assert json.loads((tmp_path / "out/summary.json").read_text())["dispatch"] == "Mine:LastRobot"
    assert who_serves(mission("endurance")) == "robot1"


def test_two_scenarios_each_get_their_own_module_of_one_name(mission, write_module):
    for folder, source in (("a", LAST_ROBOT), ("b", FIRST_ROBOT)):
        write_module("from helper import last_robot", f"{folder}/mine.py")
        write_module(source, f"{folder}/helper.py")
    served = [who_serves(mission("mine:last_robot", f"{name}/s.yaml")) for name in "aba"]
    assert served == ["robot2", "robot1", "robot2"]


def test_a_package_with_relative_and_late_imports(mission, write_module):
    write_module("", "lab/__init__.py")
    write_module("def plan(p):\n from .rules import last_robot\n return last_robot(p)", "lab/a.py")
    write_module(LAST_ROBOT, "lab/rules.py")
    assert who_serves(mission("lab.a:plan")) == "robot2"


@pytest.fixture
def install(tmp_path, write_module, monkeypatch):
    """Leaves what pip leaves for a package with an entry point."""

    def write(package, entries):
        write_module(LAST_ROBOT, f"site/{package}.py")
        info = f"site/{package}-1.0.dist-info"
        write_module(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n", f"{info}/METADATA")
        write_module(f"[fleetsense.dispatch]\n{entries}\n", f"{info}/entry_points.txt")
        monkeypatch.syspath_prepend(tmp_path / "site")

    return write


def test_an_entry_point_registers_a_name_but_replaces_none_of_ours(install, mission):
    install("lab_one", "Last = lab_one:last_robot\nshortest = lab_one:last_robot")
    assert who_serves(mission("last")) == "robot2"
    field = Field.rectangle(10, 10)
    assert make_dispatcher("Last", field).plan(*ROUND).routes == [[], [0]]
    assert make_dispatcher("lab_one:last_robot", field).plan(*ROUND).routes == [[], [0]]
    assert make_dispatcher("shortest", field).plan(*ROUND).routes == [[0], []]
    with pytest.raises(InputError, match="did you mean 'last'"):
        load_scenario(mission("lasst"))

    install("lab_two", "last = lab_two:last_robot")
    with pytest.raises(InputError, match="name lab_one:last_robot or lab_two:last_robot"):
        make_dispatcher("last", field)


@pytest.mark.parametrize(
    ("name", "source", "cause"),
    [
        ("absent:f", "", "needs the module 'absent'; put it in"),
        ("mine:g", "def f(p): ...", "mine.py; define 'g' there"),
        ("mine:f", "f = 3", "'mine:f' is 3; name a function"),
        ("mine:f", "def f(:", "SyntaxError: invalid syntax (mine.py, line 1)"),
        ("mine:f", "\nimport absent", "mine.py:2: No module named 'absent'"),
        ("mine:f", "raise SystemExit(0)", "'mine:f' cannot be imported: SystemExit"),
        ("mine.f", "", "name your own as MODULE:NAME"),
        ("mine.py:f", "", "such as 'mine:f' for f in mine.py"),
        ("mine:", "", "name your own as MODULE:NAME"),
    ],
)
def test_a_wrong_name_stops_each_command_before_it_starts(
    mission, write_module, tmp_path, capsys, name, source, cause
):
    write_module(source)
    out = ["--out", str(tmp_path / "out")]
    for command, options in (("check", []), ("sim", out), ("run", out), ("sweep", out)):
        assert main([command, str(mission(name)), *options]) == 2
        error = capsys.readouterr().err
        assert cause in error
        assert "scenario.yaml" in error
    assert not (tmp_path / "out").exists()


def test_a_module_named_like_a_loaded_one_is_not_taken_for_it(mission, write_module, capsys):
    write_module(LAST_ROBOT, "json.py")
    assert main(["check", str(mission("json:last_robot"))]) == 2
    assert "has the name of another module; rename it" in capsys.readouterr().err


def test_a_sweep_compares_it_and_does_not_mix_runs_across_an_edit(
    mission, write_module, tmp_path, capsys
):
    module = write_module(LAST_ROBOT)
    command = ["sweep", str(mission("endurance")), "--out", str(tmp_path / "out"), "--seeds=1"]
    assert main([*command, "--vary", "dispatch.algorithm=endurance"]) == 0
    command += ["--vary", "dispatch.algorithm=endurance,mine:last_robot"]
    assert main(command) == 0
    assert "1 of 2 runs to do" in capsys.readouterr().out
    ours, theirs = read_rows(tmp_path / "out" / "runs.csv")
    assert float(theirs["distance"]) > float(ours["distance"]) + 0.5

    module.write_text(FIRST_ROBOT)
    assert main(command) == 2
    assert "before the dispatch algorithm 'mine:last_robot' was edited" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["sim", "sweep"])
def test_an_exception_ends_a_simulation_and_names_its_line(
    mission, write_module, tmp_path, command
):
    module = write_module("def f(problem):\n    return 1 / 0")
    done = fleetsense(command, mission("mine:f"), "--out", tmp_path / "out")
    assert (done.returncode, done.stderr) == (
        2,
        f"error: the dispatch algorithm 'mine:f' raised ZeroDivisionError at {module}:2: "
        "division by zero\n",
    )
