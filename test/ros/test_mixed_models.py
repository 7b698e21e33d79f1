"""A fleet of several models on the ROS nodes."""

import pytest
from running_fleet import probing, running
from support import at, box

from fleetsense.client import FleetClient, RefusedError
from fleetsense.dispatch.messages import EventNeeds
from fleetsense.record.folder import read_summary
from fleetsense.ros.conversions import ros_type
from fleetsense.ros.topics import TOPICS

pytestmark = pytest.mark.ros

ROVER = {
    "radius": 0.25,
    "max_speed": 0.4,
    "max_turn_rate": 2,
    "capacity": 200_000,
    "stamped_cmd_vel": False,
    "topics": {"cmd_vel": "base/cmd_vel", "odom": "base/odom", "scan": "lidar", "battery": "pack"},
    "carries": ["thermal"],
}


def test_a_users_model_drives_by_its_own_topics_and_gets_the_events_for_it(
    write_scenario, tmp_path
):
    scenario = write_scenario(
        field={"size": [5, 3], "obstacles": [box(3, 0, 3.1, 1.25), box(3, 1.75, 3.1, 3)]},
        models={"rover": ROVER},
        robots={
            "poses": [[1.7, 1.4], [2.4, 2.4]],
            "except": [{"name": "robot2", "model": "rover"}],
        },
        deploy={"algorithm": "none"},
        events=[at(1, 3.5, 2, id="store")],
        duration=10_000,
    )
    with (
        running(scenario, tmp_path / "out", speed=10) as run,
        probing(run.domain) as probe,
        FleetClient(run.domain, timeout=120) as fleet,
    ):
        told = probe.collect(ros_type(EventNeeds), *TOPICS[EventNeeds])
        assert fleet.wait("store", 120).robot == "robot1"
        with pytest.raises(RefusedError, match="no sensor: no robot carries gas"):
            fleet.raise_event(2, 2, needs="gas")
        with pytest.raises(RefusedError, match="too narrow for a rover"):
            fleet.raise_event(4.5, 1, needs="thermal")
        assert fleet.wait(fleet.raise_event(2.4, 1.5, needs=["thermal"]), 120).robot == "robot2"
        fleet.raise_event(2.4, 2, id="watch", stay=9000, needs="thermal")
        probe.until(lambda: told and "watch" in [e.event_id for e in told[-1].events], "its needs")
        assert told[-1].events[0].sensors == ["thermal"]
    summary = read_summary(run.out)
    assert summary["contacts"] == 0
    assert summary["robots"]["robot2"]["energy"] > 2 * summary["robots"]["robot1"]["energy"]
