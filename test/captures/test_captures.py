import sqlite3
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from support import at, read_rows, settle

from fleetsense import InputError, load_scenario
from fleetsense.captures import transfer
from fleetsense.captures.capturer import Capturer
from fleetsense.captures.collector import Collector
from fleetsense.captures.messages import (
    Capture,
    CaptureCommand,
    CapturePart,
    CaptureResult,
    CaptureState,
    Format,
)
from fleetsense.captures.settings import CaptureSpec
from fleetsense.captures.wishes import Wishes
from fleetsense.cli.main import main
from fleetsense.core.errors import FleetError
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.fleet import builders
from fleetsense.record.capture_file import CaptureFile
from fleetsense.scenario import Event

PHOTO = np.random.default_rng(0).bytes(60_000)
CAPTURES = {"photo": {"topic": "camera/image_raw", "timeout": 6}}
ONE_ROBOT = {"robots": {"poses": [[1, 1, 0]]}, "captures": CAPTURES}


@pytest.fixture
def with_cameras(simulate, monkeypatch):
    """Starts a mission whose robots have a camera that takes this many seconds, or for ever."""
    monkeypatch.setattr(builders, "Capturer", lambda name, wishes, _: Capturer(name, wishes, True))

    def start(seconds, **keys):
        mission = simulate(**ONE_ROBOT | keys)
        network, mission.commands = mission.network, []

        def camera(host, wheels, message):
            wheels(message)
            if isinstance(message, CaptureCommand):
                mission.commands.append(message)
                for name in message.names * message.is_there:
                    result = CaptureResult(
                        message.attempt, name, CaptureState.TAKEN, "", Format.JPEG, PHOTO
                    )
                    network.at(network.now + seconds, partial(network.deliver, host, result))

        for host in map(network.hosts.get, mission.scenario.starts):
            host.on_message = partial(camera, host, host.on_message)
        return mission

    return start


def ended(mission):
    return [c for c in mission.seen(Capture) if c.state is not CaptureState.AWAITED]


@pytest.mark.parametrize("algorithm", ["endurance", "gridsd"])
def test_a_picture_arrives_whole_and_once_over_lossy_relays(with_cameras, algorithm):
    mission = with_cameras(
        2,
        field={"size": [9, 3]},
        robots={"poses": [[3.5, 1, 0], [7, 1, 0]]},
        base=[0.5, 1],
        radio={"range": 4.5, "loss": 0.3},
        dispatch={"algorithm": algorithm},
        events=[at(8, 7.6, 1, capture=["photo"])],
    )
    (event,) = settle(mission)
    mission.run_until(lambda: ended(mission))
    mission.run_to(mission.world.time + 5)
    (capture,) = ended(mission)
    assert (capture.data == PHOTO, capture.robot, event.reason) == (True, event.robot, "")
    assert capture.position == pytest.approx((7.6, 1), abs=0.3)
    assert capture.time <= event.served_at


def test_a_transfer_outlasts_a_restart_and_a_full_disk_at_the_base(with_cameras, monkeypatch):
    mission = with_cameras(0, events=[at(0, 1, 1, capture="photo")])
    parts = mission.overhear(CapturePart)
    mission.run_until(lambda: len(parts) > 20)
    mission.kill("base/collector")
    sent = len(parts)
    mission.run_to(mission.world.time + 20)
    assert len(parts) - sent < 60

    def fail(store, capture):
        raise FleetError("the disk is full")

    mission.restart("base/collector")
    with monkeypatch.context() as patch:
        patch.setattr(CaptureFile, "add", fail)
        with pytest.raises(FleetError):
            mission.run_until(lambda: ended(mission))
    mission.run_until(lambda: ended(mission))
    assert [capture.data for capture in ended(mission)] == [PHOTO]


def test_the_robot_waits_for_the_timeout_and_the_event_is_served_with_the_failure(with_cameras):
    mission = with_cameras(1000, events=[at(0, 1, 1)])
    (collector,) = (p for p in mission.network.hosts["base"].protocols if isinstance(p, Collector))
    collector.request("door", ["Photo"])
    mission.raise_event(Event("door", 0, (1.0, 1.0)))
    mission.run_until(lambda: mission.dispatcher.events["door"].status is Status.SERVED)
    event = mission.dispatcher.events["door"]
    assert event.reason == "capture failed: photo: no answer after 6 s"
    assert 6 < event.served_at < 9
    assert settle(mission)[0].reason == ""
    assert mission.commands[-1].names == ()
    with pytest.raises(InputError, match="did you mean 'photo'"):
        collector.request("", ["phot"])


def test_a_fleet_stop_interrupts_a_capture_which_then_begins_anew(with_cameras):
    mission = with_cameras(4, events=[at(0, 1, 1, capture=["photo"])])
    mission.run_until(lambda: mission.commands and mission.commands[-1].is_there)
    mission.stop_fleet(True)
    mission.run_to(20)
    assert not mission.commands[-1].is_there
    assert not mission.seen(Capture)
    mission.stop_fleet(False)
    assert 24 <= settle(mission)[0].served_at < 26


def test_a_capture_that_died_with_its_robot_is_reported(with_cameras):
    mission = with_cameras(0, events=[at(0, 1, 1, capture=["photo"])])
    assert settle(mission)[0].reason == ""
    mission.kill("robot1")
    mission.run_until(lambda: mission.dispatcher.events["1"].reason)
    assert mission.dispatcher.events["1"].reason.endswith("photo: it has not come from robot1")


def test_events_from_before_a_capture_was_added_are_left_alone():
    wishes = Wishes({"photo": CaptureSpec("image", always=True)})
    collector = Collector(wishes, ["robot1"], CaptureFile(None))
    old = EventStatus("old", 0, (1, 1), status=Status.SERVED, robot="robot1")
    assert collector.receive(old, 1000) + collector.wake(2000) == []


def test_a_full_buffer_drops_the_oldest_picture_and_says_so(monkeypatch):
    monkeypatch.setattr(transfer, "MOST_BYTES_HELD", 100_000)
    uploader = transfer.Uploader("robot1")
    for event_id in "ab":
        uploader.add(Capture(event_id, "photo", CaptureState.TAKEN, data=PHOTO), 0.0)
    (part,) = uploader.packets(0.0)
    assert (part.capture.event_id, part.capture.state) == ("a", CaptureState.FAILED)
    assert part.capture.detail.startswith("dropped")


def test_the_simulator_says_that_it_has_no_camera(write_scenario, tmp_path):
    (tmp_path / "events.csv").write_text("time,x,y,capture\n1,1,1,PHOTO\n5,1,1,\n")
    keys = {"events": {"file": "events.csv"}, "deploy": {"algorithm": "none"}, "duration": 9}
    main(["sim", str(write_scenario(**ONE_ROBOT, **keys)), "--out", str(tmp_path / "out")])
    why = "the simulator has no topic camera/image_raw"
    events = read_rows(tmp_path / "out" / "events.csv")
    assert [(row["status"], row["reason"]) for row in events] == [
        ("served", f"capture failed: photo: {why}"),
        ("served", ""),
    ]
    (row,) = read_rows(tmp_path / "out" / "captures.csv")
    assert (row["event"], row["state"], row["detail"], row["file"]) == ("1", "failed", why, "")


def test_a_store_is_exported_under_names_of_our_own(tmp_path, capsys):
    path, out = tmp_path / "store.sqlite", tmp_path / "a" / "out"
    with closing(CaptureFile(path)) as store:
        for time in range(5):
            taken = {"format": Format.JPEG, "data": PHOTO, "time": time, "detail": "=1+1"}
            store.add(Capture("../../x", "../y", CaptureState.TAKEN, **taken))
    command = ["captures", "--store", str(path), "--out", str(out)]
    assert main(command) == 0
    rows = read_rows(out / "captures.csv")
    assert [row["file"] for row in rows] == [f"event-captures/0000{n}.jpg" for n in range(1, 6)]
    assert ((out / rows[4]["file"]).read_bytes(), rows[0]["detail"]) == (PHOTO, "'=1+1")
    assert len([file for file in tmp_path.rglob("*") if file.is_file()]) == 7
    assert main(command) == 2
    assert "is in the way" in capsys.readouterr().err
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="version 2; upgrade"):
        CaptureFile(path)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"captures": {"a": {}}}, r":\d+: captures.a: give either topic or action"),
        ({"captures": {"../a": {"topic": "b"}}}, "cannot be a name"),
        ({"captures": {"a": {"topic": "b c"}}}, "is no ROS name"),
        ({"captures": {"a": {"topic": "b", "goal": {}}}}, "does not go with topic"),
        ({"captures": {"a": {"action": "b", "type": "c/msg/D"}}}, "package/action/Name"),
        ({"captures": {"a": {"topik": "b"}}}, "did you mean 'topic'"),
        ({"captures": CAPTURES, "events": [at(1, 1, 1, capture="phot")]}, "did you mean 'photo'"),
        ({"events": [at(1, 1, 1, capture=["photo"])]}, "add it to the scenario's captures"),
    ],
)
def test_a_bad_capture_is_refused_with_its_place_and_cure(write_scenario, keys, problem):
    with pytest.raises(InputError, match=problem):
        load_scenario(write_scenario(**keys))


def test_an_alert_and_a_recurring_event_bring_back_their_captures_and_readings(simulate):
    leak = {"sources": [{"x": 1, "y": 1, "peak": 5}]}
    gas = {"unit": "ppm", "alert": {"above": 2.5, "stay": 4, "capture": ["photo"]}}
    mission = simulate(
        **ONE_ROBOT,
        measurements={"gas": gas | {"simulate": leak}},
        events=[at(40, 1, 1, id="round", every=10, capture=["photo"])],
    )
    mission.run_to(48)
    found = {(c.event_id.partition("=")[0], c.name): c for c in ended(mission)}
    assert found.keys() == {(e, name) for e in ("gas", "round@1") for name in ("photo", "gas")}
    values = [float(row.split(b",")[1]) for row in found["gas", "gas"].data.splitlines()[1:]]
    assert values == pytest.approx([5] * 4, abs=0.5)
    assert found["gas", "gas"].detail.startswith(f"{np.mean(values):.4g} ppm, the mean of 4")
