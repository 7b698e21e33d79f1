"""No command destroys a real fleet's records unasked."""

import sqlite3
import struct
from contextlib import closing

import pytest
from recordings import MONDAY, Base

from fleetsense import load_scenario
from fleetsense.cli.main import main
from fleetsense.core.errors import InputError
from fleetsense.record.bag_writer import BagTopic, BagType, BagWriter
from fleetsense.record.folder import prepare_folder, write_summary
from fleetsense.record.provenance import FolderLock
from fleetsense.record.readings_store import ReadingsStore


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_every_command_leaves_them_as_they_are(write_scenario, tmp_path, capsys):
    path = write_scenario(measurements={"gas": {"topic": "gas"}}, duration=1)
    base = Base(path, out := tmp_path / "out")
    base.drive(1)
    base.close()
    before, table = contents(out), tmp_path / "table.csv"
    ReadingsStore(store := tmp_path / "store.sqlite").close()
    table.write_text("x,y,track\n1,1,1\n2,2,2\n3,1,2\n")
    for command in (
        ["sim", path, "--out", out],
        ["readings", "--store", store, "--out", out / "readings.csv"],
    ):
        assert main(list(map(str, command))) == 2
        assert "holds a real fleet's records; choose another folder, or" in capsys.readouterr().err
    assert main(["map", str(table), "--out", str(out)]) == 2
    assert main(["world", str(path), "--out", str(out)]) == 0
    assert before.items() <= contents(out).items()
    assert main(["sim", str(path), "--out", str(out), "--overwrite"]) == 0
    assert main(["sim", str(path), "--out", str(out)]) == 0


def test_records_within_a_simulations_folder_are_spared_too(write_scenario, tmp_path):
    scenario = load_scenario(write_scenario())
    prepare_folder(tmp_path / "out", scenario)
    Base(scenario.path, tmp_path / "out" / "logs" / "monday").close()
    with pytest.raises(InputError, match="monday: holds a real fleet's records"):
        prepare_folder(tmp_path / "out", scenario)


@pytest.mark.parametrize("clock", [0.0, MONDAY])
@pytest.mark.parametrize("witness", ["bag", "journal"])
def test_without_a_mark_the_clock_tells_whose_they_are(write_scenario, tmp_path, witness, clock):
    """As in a folder of the first release."""
    scenario, out = load_scenario(write_scenario()), tmp_path / "out"
    out.mkdir()
    write_summary(out, {})
    if witness == "bag":
        topic = BagTopic(BagType("fleetsense_ros/msg/GroundTruth", "", ""), 1, True, True)
        with closing(BagWriter(out / "bag", {"/fleet/ground_truth": topic})) as bag:
            bag.write("/fleet/ground_truth", 0, struct.pack("<4xiII", int(clock), 0, 0))
    else:
        with closing(sqlite3.connect(out / "journal.sqlite")) as journal:
            journal.executescript(f"CREATE TABLE events AS SELECT {clock} + 5 AS time")
    if clock:
        with pytest.raises(InputError, match="holds a real fleet's records"):
            prepare_folder(out, scenario)
    prepare_folder(out, scenario, overwrite=bool(clock))
    assert [path.name for path in out.iterdir()] == ["summary.json"]


def test_a_folder_in_use_is_refused_even_with_overwrite(write_scenario, tmp_path):
    path, out = write_scenario(), tmp_path / "out"
    Base(path, out).close()
    with closing(FolderLock(out)):
        with pytest.raises(InputError, match="another mission is being recorded there"):
            Base(path, out)
        assert main(["sim", str(path), "--out", str(out), "--overwrite"]) == 2
    assert (out / "recording.json").exists()


def test_a_sweep_refuses_runs_without_end(write_scenario, tmp_path, capsys):
    assert main(["sweep", str(write_scenario(duration="endless")), "--out", str(tmp_path)]) == 2
    assert "--vary duration=3600" in capsys.readouterr().err
