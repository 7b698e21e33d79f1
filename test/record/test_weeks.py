"""Rotation, the disk budget, and reports of a stretch."""

import json
import math
import re
import shutil
from contextlib import closing
from itertools import islice

import pytest
from recordings import MONDAY, Base
from support import read_rows

from fleetsense import load_scenario
from fleetsense.captures.messages import Capture, CaptureState
from fleetsense.cli.main import main
from fleetsense.measurements.messages import Reading, ReadingBatch, Readings
from fleetsense.record.bag_writer import BagTopic, BagType, BagWriter
from fleetsense.record.capture_file import CaptureFile
from fleetsense.record.disk_use import folder_size
from fleetsense.record.folder import prepare_folder, read_summary
from fleetsense.record.readings_store import ReadingsStore
from fleetsense.record.tables import frames, rows
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.scenario.events import endless_events
from fleetsense.sim.mission import Simulation
from fleetsense.view.mission_log import MissionLog

ONE_ROBOT = {"robots": {"count": 1}, "deploy": {"algorithm": "none"}}


def data_of(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page.read_text())[1])


def test_rotated_tables_hold_the_same_rows_and_give_the_same_figures(write_scenario, tmp_path):
    keys = {"events": {"rate": 0.1}, "duration": 100, "faults": [{"at": 65, "kill": "robot1"}]}
    messages = []
    Simulation(load_scenario(write_scenario(**keys, **ONE_ROBOT)), messages.append).run()
    for name, records in (("whole", {}), ("parts", {"rotate": 30})):
        scenario = load_scenario(write_scenario(records=records, **keys, **ONE_ROBOT))
        prepare_folder(tmp_path / name, scenario)
        with closing(MissionLog(scenario, tmp_path / name, quiet=True)) as log:
            for message in messages:
                log.record(message)
    whole, parts = tmp_path / "whole", tmp_path / "parts"
    tables = ["alarms.csv", "events.csv", "health.csv", "messages.csv", "track.csv"]
    assert {path.name for path in whole.iterdir()} == {*tables, "summary.json", "report.html"}
    assert read_rows(parts / "rotated" / "0003" / "events.csv")
    for table in tables:
        assert sorted(map(str, rows(parts, table))) == sorted(map(str, read_rows(whole / table)))
    assert read_summary(parts) == read_summary(whole)
    assert data_of(parts / "report.html") == data_of(whole / "report.html")
    assert main(["sim", str(write_scenario(duration=1, **ONE_ROBOT)), "--out", str(parts)]) == 0
    assert {path.name for path in parts.iterdir()} == {path.name for path in whole.iterdir()}


def test_the_budget_takes_bags_before_tracks_and_spares_the_history(
    write_scenario, tmp_path, capsys
):
    keys = {"records": {"budget": 0.001}, "measurements": {"gas": {"topic": "gas"}}}
    base = Base(write_scenario(**keys), out := tmp_path / "out")
    topic = BagTopic(BagType("mine/msg/Noise", "uint8[] data", ""), 1, True, False)
    bag = base.log.recorder.bag = BagWriter(out / "bag", {"/noise": topic})
    robots, sizes = [f"r{n}" for n in range(20)], []
    for number in range(30):
        base.drive(8, robots)
        base.serve(str(number))
        bag.write("/noise", base.log.time, bytes(20_000))
        base.record(Readings((Reading(base.clock, "r1", "gas", (1, 1), 4.0),)))
        sizes.append(folder_size(out))
    bag.close()
    base.close()
    assert 0.7e6 < max(sizes) <= 1e6
    removed = [row["what"] for row in read_rows(out / "removed.csv")]
    assert removed[0] == "bag/bag_0.mcap"
    assert "rotated/0001/track.csv" in removed
    assert not any((out / name).exists() for name in removed)
    assert capsys.readouterr().out.count("warning: records.budget: removed") == len(removed)
    assert len(list(rows(out, "events.csv"))) == len(list(rows(out, "readings.csv"))) == 30
    assert "track.csv up to 0:0" in (out / "report.html").read_text()
    assert main(["map", str(out), "--out", str(tmp_path / "map")]) == 0
    assert "30 readings" in capsys.readouterr().out


def test_without_a_budget_a_full_disk_stops_the_track_and_not_the_events(
    write_scenario, tmp_path, monkeypatch, capsys
):
    base, disk = Base(write_scenario(), tmp_path), shutil.disk_usage(tmp_path)
    for free in (10**10, 10**6, 10**10):
        usage = disk._replace(total=10**11, free=free)
        monkeypatch.setattr(shutil, "disk_usage", lambda path, usage=usage: usage)
        base.drive(18)
        base.serve(str(base.clock))
    base.close()
    assert not list(rows(tmp_path, "track.csv", 21, 39))
    assert len(list(rows(tmp_path, "track.csv", 41, 42))) == 12
    assert read_summary(tmp_path)["events"]["served"] == 3
    assert re.search("only 1 MB are free.*has room again", capsys.readouterr().out, re.S)


def test_the_stores_drop_their_oldest_rows_and_say_so(tmp_path):
    said = []
    with (
        closing(ReadingsStore(tmp_path / "readings.sqlite", 200_000, said.append)) as readings,
        closing(CaptureFile(tmp_path / "captures.sqlite", 200_000, said.append)) as captures,
    ):
        for n in range(30):
            numbers = tuple(range(200 * n, 200 * n + 200))
            some = tuple(Reading(number, "robot1", "gas", (1.5, 1.5), 0.5) for number in numbers)
            batch = ReadingBatch("robot1", "robot1", n, 1, numbers, some)
            readings.add([batch])
            captures.add(Capture(str(n), "photo", CaptureState.TAKEN, data=bytes(15_000)))
        assert readings.add([batch]) == []
        kept = [each.time for page in readings.latest(len(readings)) for each in page]
        assert kept == list(range(int(kept[0]), 6000))
        assert 0 < kept[0] < 4000
        assert captures.headers("29")
        assert not captures.headers("0")
    assert all(path.stat().st_size < 200_000 for path in tmp_path.iterdir())
    assert len(said) == len(read_rows(tmp_path / "removed.csv"))
    assert {text.split()[5] for text in said} == {"readings", "captures"}


def test_a_standing_fleet_may_be_sampled_seldom_but_not_as_it_sets_off(write_scenario, tmp_path):
    scenario = load_scenario(write_scenario(records={"standing": 10}, **ONE_ROBOT))
    with closing(MissionLog(scenario, tmp_path, quiet=True)) as log:
        for step in range(300):
            pose = TruePose("robot1", (1.0 + (step > 250), 1.0), 0.0, 7e4 - step, 0)
            log.record(GroundTruth(step / 10, (pose,)))
    assert [time for time, _ in frames(tmp_path, 0, math.inf)] == [0, 10, 20, 25, 25.1, 29.9]


def test_an_endless_missions_events_are_drawn_as_it_goes(write_scenario, simulate):
    keys = {"events": {"rate": 0.5}, "duration": "endless", "robots": {"count": 1}}
    mission = simulate(**keys)
    assert mission.scenario.events == ()
    events = list(islice(endless_events(mission.scenario), 1000))
    assert events[-1].time == pytest.approx(2000, rel=0.1)
    assert len({event.id for event in events}) == 1000
    assert next(endless_events(mission.scenario, events[700].time)) in events[699:701]
    mission.run_until(lambda: events[2].id in mission.dispatcher.events)
    assert mission.world.time == pytest.approx(events[2].time, abs=0.2)


@pytest.fixture(scope="module")
def ten_minutes(tmp_path_factory):
    """An event each minute, and the base off from 300 s to 420 s."""
    path = tmp_path_factory.mktemp("weeks") / "scenario.yaml"
    path.write_text("field: {size: [6, 4]}\nrobots: {count: 2}\nrecords: {rotate: 200}")
    for start, minutes in ((0, 5), (420, 3)):
        base = Base(path, path.parent / "out", MONDAY + start)
        for minute in range(minutes):
            base.drive(30, ["robot1", "robot2", *["guest"] * bool(start)])
            base.serve(f"{start}-{minute}")
            base.drive(28)
        base.close()
    return path.parent / "out"


@pytest.mark.parametrize(
    "stretch",
    [
        ("--from", "180", "--to", "8m"),
        ("--from", "0:03:00", "--to", "2026-03-02T09:08+01:00"),
        ("--from", "last 419.8s", "--to", "2026-03-02 08:08:00Z"),
    ],
)
def test_a_report_shows_any_stretch(ten_minutes, tmp_path, capsys, stretch):
    assert main(["report", str(ten_minutes), *stretch, "--out", str(tmp_path / "a.html")]) == 0
    said, data = capsys.readouterr().out, data_of(tmp_path / "a.html")
    assert "3 of 3 served" in said
    assert "120.2 s not recorded, in 1 gap: 0:04:59 to 0:07:00" in said
    assert f"Driven    {2 * 1.198 + 2 * 0.6 + 0.3:.1f} m" in said
    assert [event["time"] for event in data["events"]] == [210, 270, 450]
    assert (data["times"][0], data["times"][-1]) == (180, 480)
    assert data["robots"][2]["name"] == "guest"
    assert data["robots"][2]["track"][3] == -2


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (("--from", "soon"), "--from: 'soon' is no time; write seconds"),
        (("--from", "2026-13-01"), "is no date"),
        (("--from", "2h"), "is recorded for 599.8 s, from 2026-03-0"),
        (("--from", "9", "--to", "5"), "swap them"),
        (("--out", "track.csv"), "name an .html file"),
    ],
)
def test_a_stretch_that_makes_no_sense_is_refused(ten_minutes, capsys, arguments, cure):
    assert main(["report", str(ten_minutes), *arguments]) == 2
    assert cure in capsys.readouterr().err


def test_frames_that_are_skipped_to_are_those_that_reading_would_find(ten_minutes):
    every = dict(frames(ten_minutes, 0, math.inf))
    some = dict(frames(ten_minutes, 33, 599.8, step=47))
    assert list(some) == [33, 80, 127, 174, 221, 268, 420, 467, 514, 561, 599.8]
    assert some.items() <= every.items()


def test_a_stretch_knows_the_later_kills_of_a_fault_that_repeats(write_scenario, tmp_path, capsys):
    faults = [{"at": 10, "kill": "robot1", "down": 15, "every": 40}]
    path, out = write_scenario(faults=faults, duration=70, **ONE_ROBOT), str(tmp_path / "out")
    assert main(["sim", str(path), "--out", out]) == 0
    capsys.readouterr()
    assert main(["report", out, "--from", "50", "--scenario", str(path)]) == 0
    said = capsys.readouterr().out
    assert "robot1 killed at 50 s, reported" in said
    assert "did not cause" not in said
