import json
import os
import subprocess
import sys

import pytest
from house_mission import judge
from support import HOUSE, ROOT, fleetsense, read_rows

from fleetsense.cli.main import main

RESULTS = {
    "health.csv",
    "messages.csv",
    "track.csv",
    "events.csv",
    "alarms.csv",
    "summary.json",
    "report.html",
}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_house_mission_in_the_simulator(tmp_path):
    assert main(["sim", str(HOUSE), "--out", str(tmp_path)]) == 0
    judge(tmp_path)


def test_the_same_seed_gives_the_same_files(write_scenario, tmp_path):
    results = []
    for index, seed in enumerate([1, 1, 2]):
        scenario = write_scenario(
            robots={"count": 4},
            radio={"range": 4, "loss": 0.2},
            events={"rate": 0.2},
            faults=[{"at": 20, "kill": "robot2"}],
            duration=40,
            seed=seed,
        )
        out, env = tmp_path / str(index), os.environ | {"PYTHONHASHSEED": str(index)}
        assert fleetsense("sim", scenario, "--out", out, env=env).returncode == 0
        results.append(contents(out))
    assert results[0].keys() == RESULTS
    assert results[0] == results[1]
    assert results[0]["track.csv"] != results[2]["track.csv"]


def test_the_result_files_have_their_columns_and_keep_text_as_text(write_scenario, tmp_path):
    events = [
        {"id": "=1+1", "time": 1, "x": 1, "y": 1},
        {"id": "<script>", "time": 2, "x": 9, "y": 9},
        {"time": 99, "x": 1, "y": 1},
    ]
    out = tmp_path / "out"
    assert main(["sim", str(write_scenario(events=events, duration=20)), "--out", str(out)]) == 0
    headers = [
        (out / f"{n}.csv").read_text().splitlines()[0] for n in ("track", "events", "alarms")
    ]
    assert headers == [
        "time,robot,x,y,yaw,energy",
        "id,time,x,y,status,robot,served_at,reason",
        "time,node,state",
    ]
    rows = [(row["id"], row["status"]) for row in read_rows(out / "events.csv")]
    assert rows == [("'=1+1", "served"), ("<script>", "refused"), ("3", "pending")]
    assert "<script>" not in (out / "report.html").read_text()
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["version"], summary["complete"], summary["events"]["served"]) == (1, True, 1)


def test_a_name_that_the_terminal_cannot_show_does_no_harm(write_scenario, tmp_path):
    scenario = write_scenario(events=[{"id": "café", "time": 0, "x": 1, "y": 1}], duration=1)
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert fleetsense("sim", scenario, "--out", tmp_path / "é", env=env).returncode == 0
    assert read_rows(tmp_path / "é" / "events.csv")[0]["id"] == "café"


@pytest.mark.parametrize("command", ["run", "sim", "check"])
def test_a_bad_scenario_exits_with_2_before_anything_starts(command, write_scenario, capsys):
    scenario = write_scenario(radio={"los": 0.1})
    out = scenario.with_name("out")
    assert main([command, str(scenario), *(["--out", str(out)] * (command != "check"))]) == 2
    assert "radio.los: unknown key; did you mean 'loss'?" in capsys.readouterr().err
    assert not out.exists()


@pytest.mark.parametrize("speed", ["0", "-1", "nan", "fast"])
def test_a_bad_speed_exits_with_2(speed, write_scenario, tmp_path):
    with pytest.raises(SystemExit, match="2"):
        main(["run", str(write_scenario()), "--out", str(tmp_path / "out"), "--speed", speed])


def test_earlier_results_are_replaced_but_a_users_files_are_not(write_scenario, tmp_path):
    scenario, out = write_scenario(duration=1), tmp_path / "out"
    assert [main(["sim", str(scenario), "--out", str(out)]) for _ in range(2)] == [0, 0]

    (tmp_path / "track.csv").write_text("mine")
    assert main(["sim", str(scenario), "--out", str(tmp_path)]) == 2
    assert (tmp_path / "track.csv").read_text() == "mine"

    before = contents(out)
    replay = write_scenario(duration=1, events={"file": "out/events.csv"})
    assert main(["sim", str(replay), "--out", str(out)]) == 2
    assert contents(out) == before


def test_without_ros_sim_works_and_run_says_what_is_missing(write_scenario, tmp_path):
    def without_ros(command):
        program = (
            "import sys; sys.modules['rclpy'] = sys.modules['fleetsense_ros'] = None\n"
            "from fleetsense.cli.main import main; sys.exit(main())"
        )
        arguments = [command, write_scenario(duration=2), "--out", tmp_path / command]
        return subprocess.run(
            [sys.executable, "-c", program, *arguments], capture_output=True, text=True
        )

    assert without_ros("sim").returncode == 0
    run = without_ros("run")
    assert run.returncode == 1
    assert "rclpy cannot be imported" in run.stderr
    assert "Traceback" not in run.stderr


def test_the_simulator_does_not_replace_a_recording(write_scenario, tmp_path, capsys):
    arguments = ["sim", str(write_scenario(duration=1)), "--out", str(tmp_path / "out")]
    assert main(arguments) == 0
    (tmp_path / "out" / "bag").mkdir()
    assert main(arguments) == 2
    assert "holds a recorded bag" in capsys.readouterr().err
    assert (tmp_path / "out" / "bag").exists()


def test_a_map_is_told_from_a_scenario(capsys):
    assert main(["check", str(ROOT / "worlds" / "arena.yaml")]) == 2
    assert "is a map, not a scenario" in capsys.readouterr().err
