"""Closures and shut doors on a running fleet."""

import numpy as np
import pytest
import shapely
from bench import on_the_bench
from fleetsense_ros.msg import Closures, KnownBlockages
from running_fleet import probing, running
from stand_in_nav2 import Navigator
from support import box, fleetsense, wait_for

from fleetsense import FleetClient
from fleetsense.client import RefusedError, Status
from fleetsense.ros.topics import LATEST

pytestmark = pytest.mark.ros


def test_a_closure_outlasts_the_dispatcher_and_a_shut_door_is_reported(write_scenario, tmp_path):
    scenario = write_scenario(
        field={"size": [4, 3], "obstacles": [box(1.9, 0, 2.1, 1), box(1.9, 2, 2.1, 3)]},
        robots={"poses": [[0.6, 1.5]]},
        deploy={"algorithm": "none"},
        world={"doors": [{"from": [2, 1], "to": [2, 2], "shut": 0}]},
        duration=100_000,
    )
    with (
        running(scenario, tmp_path / "out") as run,
        FleetClient(run.domain, timeout=60) as fleet,
        probing(run.domain) as probe,
    ):
        closed = fleetsense("close", -1, 1, 0.9, 2, "--id", "spill", "--domain", run.domain)
        assert closed.stdout == "Area spill closed.\n", closed.stderr
        wait_for(lambda: fleet.status().nodes[0].position[0] > 1, "the robot to leave")
        with pytest.raises(RefusedError, match="in force: spill"):
            fleet.lift_closure("leak")

        run.children["dispatcher"].kill()
        wait_for(lambda: "starts again" in run.output, "the restart")
        log = tmp_path / "out" / "logs" / "dispatcher.log"
        wait_for(lambda: log.read_text().count("The journal") == 2, "the new dispatcher")
        latched = probe.collect(Closures, "/fleet/closures", LATEST)
        probe.until(lambda: latched, "the closures")
        assert [closure.id for closure in latched[-1].closures] == ["spill"]

        with FleetClient(run.domain, timeout=60) as later:
            inside = later.raise_event(0.3, 1.5)
            assert any(event.reason.startswith("closed") for event in later.events(timeout=120))
            later.lift_closure("spill")
            assert later.closures() == ()
            assert later.wait(inside, timeout=120).status is Status.SERVED
            later.raise_event(3, 1.5)
        known = probe.collect(KnownBlockages, "/fleet/blockages", LATEST)
        probe.until(lambda: known and known[-1].blockages, "the report of the door")
        assert known[-1].blockages[0].start.x == pytest.approx(2, abs=0.1)


@pytest.mark.usefixtures("interfaces")
def test_nav2_hands_the_wheel_over_for_a_slow_zone_and_a_keep_out_zone(write_scenario):
    """The stand-in drives straight at its goal, as Nav2 would with no filters of its own."""
    slow, keep_out = box(3, 0, 3.3, 4), box(5.2, 1.6, 5.6, 4)
    scenario = write_scenario(
        field={"size": [30, 4]},
        robots={"poses": [[1, 2, 0]], "drive": "nav2"},
        zones={"slow": [{"polygon": slow, "speed": 0.1}], "keep_out": [{"polygon": keep_out}]},
    )
    with on_the_bench(scenario) as robot:
        nav2, track = Navigator(robot), []
        robot.each_step.append(lambda: track.append((*robot.pose.xy, robot.velocity[0])))
        robot.post(4.2, 2)
        robot.until_stage("done")
        assert nav2.endings[0] == "cancelled"
        robot.post(6.4, 2)
        robot.until_stage("done")
    x, y, speed = np.transpose(track)
    assert speed[(x > 3) & (x < 3.3)].max() == pytest.approx(0.1)
    assert not shapely.contains_xy(shapely.Polygon(keep_out), x, y).any()
    assert x[-1] == pytest.approx(6.4, abs=0.1)
