"""The real rosbag2 with our nodes."""

import pytest
from fleetsense_ros.msg import EventStatus
from launched import launched, started
from running_fleet import probing, running
from support import at, fleetsense, read_rows

from fleetsense.ros.topics import HISTORY
from fleetsense.runner.isolation import claim_domain

pytestmark = pytest.mark.upstream("ros2bag", "rosbag2_storage_mcap")


def test_ros2_bag_records_a_mission_that_we_replay_and_plays_the_bag_that_we_wrote(
    write_scenario, tmp_path
):
    scenario, out = write_scenario(events=[at(20, 2, 1)], duration=45), tmp_path / "out"
    record = ["ros2", "bag", "record", "--all-topics", "--use-sim-time", "-o", tmp_path / "bag"]
    with running(scenario, out, speed=2) as run, started(record, run.domain):
        assert run.process.wait() == 0
    done = fleetsense("replay", tmp_path / "bag", "--out", tmp_path / "again")
    assert done.returncode == 0, done.stderr
    assert read_rows(tmp_path / "again" / "events.csv") == read_rows(out / "events.csv")

    with (
        claim_domain() as domain,
        probing(domain) as probe,
        launched(domain, "replay", f"bag:={out / 'bag'}", "rate:=4", "dashboard:=off") as replay,
    ):
        events = probe.collect(EventStatus, "/fleet/events", HISTORY)
        probe.until(lambda: events and events[-1].status == "served", "the played event")
        assert replay.wait() == 0
