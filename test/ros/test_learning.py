"""Posts that follow the events, on the ROS nodes."""

import json
import math

import pytest
from running_fleet import probing, running
from support import at

from fleetsense.deploy.learning.messages import DemandBeacon, EventDemand
from fleetsense.deploy.messages import Post
from fleetsense.ros.conversions import from_point, ros_type
from fleetsense.ros.topics import TOPICS

pytestmark = pytest.mark.ros

SPOT = 3.4, 2.4


def test_a_post_moves_to_the_events_and_a_restarted_base_remembers_them(write_scenario, tmp_path):
    scenario = write_scenario(
        field={"size": [4, 3]},
        robots={"poses": [[2, 1.5, 0]]},
        importance={"learn": True},
        radio={"loss": 0.1},
        events=[at(time, *SPOT) for time in (1, 2, 3)],
        faults=[{"at": 16, "kill": "base", "back_at": 18}],
        duration=10_000,
    )
    with running(scenario, tmp_path / "out", speed=10) as run, probing(run.domain) as probe:
        demands = probe.collect(ros_type(EventDemand), *TOPICS[EventDemand])
        beacons = probe.collect(ros_type(DemandBeacon), *TOPICS[DemandBeacon])
        posts = probe.collect(ros_type(Post), "/robot1/post", TOPICS[Post].qos)

        def is_told_anew(raw):
            return raw.sender == "robot1" and raw.demand.number > 17_000

        probe.until(lambda: any(map(is_told_anew, beacons)), "the restarted base's demand")
        probe.until(lambda: demands and demands[-1].number > 17_000, "the latched demand")
        probe.until(
            lambda: posts and math.dist(from_point(posts[-1].position), SPOT) < 0.3, "a post there"
        )
    assert demands[-1].events == 3
    assert len(json.loads((run.out / "demand.json").read_text())["events"]) == 3
