"""A base goes on in a folder that a release wrote, and a report can be made of it."""

from contextlib import closing

from recordings import Base
from rosbags.highlevel import AnyReader
from support import read_rows

from fleetsense.cli.main import main
from fleetsense.record.bag_writer import BagWriter
from fleetsense.record.folder import read_summary


def messages_in(bag):
    with AnyReader([bag]) as reader:
        return [(topic.topic, time, bytes(data)) for topic, time, data in reader.messages()]


def test_a_base_resumes_in_its_folder_and_keeps_every_row_and_message(stored):
    out = stored / "run"
    before, messages = read_summary(out), messages_in(out / "bag")
    tables = {path: read_rows(path) for path in out.glob("*.csv")}
    base = Base(stored / "mission.yaml", out)
    with closing(BagWriter(out / "bag", {})):
        base.drive(1, robots=[])
        base.close()
    for path, rows in tables.items():
        assert read_rows(path) == rows
    assert messages_in(out / "bag") == messages
    after = read_summary(out)
    assert after["gaps"] == [[before["time"], before["time"] + 3]]
    for key in ("events", "mean_response", "contacts", "least_separation"):
        assert after[key] == before[key]
    assert abs(after["distance"] - before["distance"]) < 0.01


def test_a_stretch_of_its_results_is_reported(stored, capsys):
    assert main(["report", str(stored / "run"), "--to", "30"]) == 0
    assert "1 of 1 served" in capsys.readouterr().out
    assert (stored / "run" / "report-0-30.html").exists()
