"""What users stored with a release opens whole: every row, message and figure."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from support import fleetsense, read_rows

from fleetsense import load_scenario
from fleetsense.cli.main import main
from fleetsense.record.bag_reader import read_bag
from fleetsense.record.journal import Journal


def assert_holds(new, old):
    """Later releases may add columns and keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for after, before in zip(new, old, strict=True):
            assert_holds(after, before)
    else:
        assert new == old


def test_its_scenario_means_the_same(stored):
    scenario = load_scenario(stored / "mission.yaml")
    summary = json.loads((stored / "run" / "summary.json").read_text())
    assert scenario.warnings == ()
    assert (scenario.duration, scenario.seed) == (summary["time"], summary["seed"])
    assert scenario.deploy.algorithm == summary["deploy"]
    assert scenario.dispatch.algorithm == summary["dispatch"]
    assert [(e.id, e.time, *e.position) for e in scenario.events] == [
        (row["id"], *(float(row[key]) for key in ("time", "x", "y")))
        for row in read_rows(stored / "run" / "events.csv")
    ]
    first = [row for row in read_rows(stored / "run" / "track.csv") if not float(row["time"])]
    assert {row["robot"]: (float(row["x"]), float(row["y"])) for row in first} == {
        name: pytest.approx(pose.xy, abs=1e-3) for name, pose in scenario.starts.items()
    }


def test_its_bag_gives_its_results_again(stored, tmp_path):
    old, new = stored / "run", tmp_path / "again"
    assert main(["replay", str(old), "--out", str(new)]) == 0
    tables = sorted(old.glob("*.csv"))
    assert len(tables) >= 3
    for table in tables:
        assert_holds(read_rows(new / table.name), read_rows(table))
    after, before = (json.loads((folder / "summary.json").read_text()) for folder in (new, old))
    assert_holds(after, {key: value for key, value in before.items() if key != "version"})
    assert (new / "report.html").exists()


def test_every_message_of_its_bag_is_read(stored):
    with read_bag(stored / "run" / "bag") as bag:
        expected = sum(connection.msgcount for connection in bag.topics.values())
        assert sum(1 for _ in bag.messages(bag.topics)) == expected > 0


def test_its_bag_answers_a_what_if(stored, tmp_path):
    out = tmp_path / "again"
    assert main(["replay", str(stored / "run"), "--out", str(out), "--what-if", "seed=5"]) == 0
    recorded, simulated = (read_rows(f / "events.csv") for f in (stored / "run", out / "what-if"))
    assert [(e["id"], e["status"]) for e in simulated] == [(e["id"], e["status"]) for e in recorded]


@pytest.mark.ros
@pytest.mark.kilted
def test_its_bag_is_published(stored, tmp_path):
    options = "--publish", "--rate", 1000, "--dashboard", "off"
    done = fleetsense("replay", stored / "run", "--out", tmp_path / "again", *options)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr


def test_its_results_are_known_as_results(stored):
    """A new mission replaces them, and no other files."""
    shutil.rmtree(stored / "run" / "bag")
    assert main(["sim", str(stored / "mission.yaml"), "--out", str(stored / "run")]) == 0


def test_its_journal_gives_every_event_and_takes_more(stored):
    path = stored / "run" / "journal.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.row_factory = sqlite3.Row
        rows = [dict(row) for row in database.execute("SELECT * FROM events ORDER BY rowid")]
    assert rows
    with closing(Journal(path)) as journal:
        events = journal.events()
        places = [dict(zip("xy", event.position, strict=True)) for event in events]
        assert_holds([vars(e) | place for e, place in zip(events, places, strict=True)], rows)
        newer = type(events[0])("newer", 50.0, (1.0, 1.0))
        journal.save(newer)
    with closing(Journal(path)) as journal:
        assert journal.events() == [*events, newer]


def test_its_sweep_resumes_with_nothing_run_again(stored, capsys):
    folder = stored / "sweep"
    before = {name: read_rows(folder / name) for name in ("runs.csv", "comparison.csv")}
    *keys, _ = json.loads((folder / "sweep.json").read_text())["keys"]
    runs = before["runs.csv"]
    varied = [f"--vary={key}={','.join(run[key] for run in runs)}" for key in keys]
    seeds = f"--seeds={len({run['seed'] for run in runs})}"
    assert main(["sweep", str(stored / "mission.yaml"), "--out", str(folder), seeds, *varied]) == 0
    assert f"0 of {len(runs)} runs to do" in capsys.readouterr().out
    assert_holds(read_rows(folder / "runs.csv"), runs)
    compared = read_rows(folder / "comparison.csv")
    assert [row for row in before["comparison.csv"] if row not in compared] == []
