"""A base that starts again in its folder."""

import json
from dataclasses import replace

import pytest
from recordings import MONDAY, Base
from support import at, read_rows

from fleetsense.captures.messages import Capture, CaptureState, Format
from fleetsense.core.errors import InputError
from fleetsense.core.health import Alarm, Condition, Health
from fleetsense.measurements.messages import Alert, Reading, Readings
from fleetsense.record import rotation
from fleetsense.record.folder import read_summary
from fleetsense.record.tables import rows


def column(folder, table, name):
    return [row[name] for row in rows(folder, table)]


def test_after_a_power_cut_every_table_goes_on_and_nothing_is_told_twice(write_scenario, tmp_path):
    path = write_scenario(measurements={"gas": {"topic": "gas"}})
    base = Base(path, tmp_path / "first")
    base.drive(1)
    picture = Capture("=a", "note", CaptureState.TAKEN, "robot1", base.clock, format=Format.YAML)
    latched = [
        *base.serve("=a"),
        Alarm(base.clock, "robot2", Health.FAILED, "silent", Condition.FAILED),
        Alarm(base.clock + 0.1, "robot2", Health.ALIVE, "heard again"),
        Alert("gas1", base.clock, "gas", "ppm", 3.0, 2.0, (1.0, 1.0), "robot1"),
        replace(picture, data=b"first"),
    ]
    for message in [*latched[2:], Readings((Reading(base.clock, "robot1", "gas", (1, 1), 3.0),))]:
        base.record(message)
    base.drive(12.2)
    out = base.killed(tmp_path / "out")
    for name, torn in (("track.csv", b"15.2,rob"), ("health.csv", b'16.0,a,b,,"c\n' + bytes(99))):
        with (out / name).open("ab") as file:
            file.write(torn)
    (out / "summary.json").write_bytes(b"")

    base = Base(path, out, MONDAY + 3600)
    for message in latched:
        base.record(message)
    base.drive(1)
    base.serve("b")
    base.record(replace(picture, event_id="b", time=base.clock, data=b"second"))
    base.record(Readings((Reading(base.clock, "robot1", "gas", (1, 1), 4.0),)))
    base.close()

    assert [(e["id"], e["time"], e["served_at"]) for e in read_rows(out / "events.csv")] == [
        ("'=a", "1.0", "3.0"),
        ("b", "3601.0", "3603.0"),
    ]
    assert column(out, "alarms.csv", "state") == ["failed", "alive"]
    assert [row["reason"] for row in read_rows(out / "health.csv")] == ["silent", "heard again"]
    assert column(out, "readings.csv", "time") == ["3.000", "3603.000"]
    files = column(out, "captures.csv", "file")
    assert [(out / file).read_bytes() for file in files] == [b"first", b"second"]
    assert len(read_rows(out / "track.csv")) == 2 * (76 + 15)
    summary = read_summary(out)
    assert summary["gaps"] == [[15.0, 3600.0]]
    assert summary["distance"] == pytest.approx(2 * 0.01 * (15 + 2.8))
    assert summary["measurements"] == {"readings": 2, "alerts": 1}
    assert summary["other_failures"] == 1
    page = (out / "report.html").read_text()
    assert "in 1 gap: 0:00:15 to 1:00:00" in page
    assert "gas is 3 ppm" in page


@pytest.mark.parametrize("clock", [MONDAY - 86_400, 50.0], ids=["yesterday", "1970"])
def test_time_goes_on_when_the_clock_is_back_and_then_put_right(write_scenario, tmp_path, clock):
    path, out = write_scenario(), tmp_path / "out"
    base = Base(path, out)
    base.drive(10)
    journal = base.serve("before")[1:]
    base.close()
    base = Base(path, out, clock)
    base.record(*journal)
    base.drive(5)
    base.serve("between")
    base.clock = MONDAY + 600
    base.drive(1)
    base.serve("after")
    base.close()
    assert list(map(float, column(out, "events.csv", "time"))) == [10, 19.8, 601]
    assert read_summary(out)["gaps"] == [[11.8, 14.8], [21.6, 600]]
    assert read_summary(out)["mean_response"] == 2


def test_an_edited_scenario_keeps_what_happened_and_decides_what_is_to_come(
    write_scenario, tmp_path
):
    out = tmp_path / "out"
    base = Base(write_scenario(events=[at(1, 2, 2, id="a"), at(90, 2, 2, id="dropped")]), out)
    base.drive(1)
    base.serve("a")
    base.close()
    edited = [at(2, 1, 1, id="past"), at(95, 1, 1, id="new")]
    base = Base(write_scenario(events=edited, robots={"count": 1}), out, MONDAY + 20)
    assert base.found.too_late == ["past"]
    base.drive(1, ["robot1", "guest"])
    base.close()
    assert column(out, "events.csv", "id") == ["a", "new"]
    assert list(read_summary(out)["robots"]) == ["robot1", "robot2", "guest"]


def test_an_id_that_is_used_again_is_another_event(write_scenario, tmp_path):
    path, out, told = write_scenario(), tmp_path / "out", []
    for start in (0, 100):
        base = Base(path, out, MONDAY + start)
        base.drive(5)
        for message in told:
            base.record(message)
        for _ in range(2):
            told += base.serve("leak")
            base.drive(3)
        base.close()
    assert column(out, "events.csv", "served_at") == ["7.0", "12.0", "107.0", "112.0"]


@pytest.mark.parametrize("step", ["prepare", "finish", "checkpoint"])
def test_a_kill_in_a_rotation_loses_and_repeats_nothing(
    write_scenario, tmp_path, monkeypatch, step
):
    path = write_scenario(records={"rotate": 70})
    base = Base(path, tmp_path / "first")
    base.drive(1)
    told = base.serve("old")
    done = getattr(rotation, step, None)

    def die(*arguments):
        if step == "prepare":
            done(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        if done:
            patch.setattr(rotation, step, die)
            with pytest.raises(KeyboardInterrupt):
                base.drive(70)
        else:
            base.drive(68.2)
    out = base.killed(tmp_path / "out")
    if not done:
        (out / "recording.json").write_bytes(bytes(300))
    base = Base(path, out, MONDAY + 80)
    base.drive(1)
    for message in told:
        base.record(message)
    base.close()
    times = column(out, "track.csv", "time")[::2]
    assert times[:351] == [f"{n / 5:.1f}" for n in range(351)]
    assert len(set(times)) == len(times)
    assert column(out, "events.csv", "id") == ["old"]
    assert read_summary(out)["events"]["served"] == 1


def test_a_recording_of_a_later_version_is_left_alone(write_scenario, tmp_path):
    Base(write_scenario(), tmp_path / "out").close()
    file = tmp_path / "out" / "recording.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"version": 2}))
    with pytest.raises(InputError, match="version 2; upgrade Fleetsense"):
        Base(write_scenario(), tmp_path / "out")
