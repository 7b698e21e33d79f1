"""The real Nav2 and AMCL, in gz-sim."""

import json
import math
import signal

import pytest
from launched import in_gazebo, launched
from support import ROOT, at

pytestmark = pytest.mark.upstream("ros_gz_bridge", "nav2_bringup")

ARENA = {"map": str(ROOT / "worlds" / "arena.yaml")}
NEAR, FAR = (1.0, 1.0), (7.0, 5.0)


@pytest.fixture
def fleet(write_scenario, tmp_path):
    keys = {"robots": {"poses": [[*NEAR, 0.6]]}, "deploy": {"algorithm": "none"}, "duration": 3600}
    with in_gazebo(write_scenario(field=ARENA, **keys), tmp_path / "out", "nav2:=true") as fleet:
        fleet.until_ready()
        yield fleet


def belief_error(fleet):
    belief = fleet.states["robot1"].position
    return math.dist((belief.x, belief.y), fleet.place("robot1"))


def test_two_robots_serve_every_event(write_scenario, tmp_path):
    events = [at(15, 0.6, 0.6), at(15, 7.2, 5.2), at(35, 5.25, 1.3)]
    robots = {"poses": [[3.4, 2.6, 0], [4.0, 3.2, 1.5]]}
    scenario, out = (
        write_scenario(field=ARENA, robots=robots, events=events, duration=90),
        tmp_path / "out",
    )
    with in_gazebo(scenario, out, "nav2:=true") as fleet:
        assert fleet.launch.wait() == 0
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["events"]["served"], summary["contacts"]) == (3, 0)
    assert "Goal succeeded" in out.with_suffix(".log").read_text()


def test_a_frozen_robot_stands_and_then_goes_on_and_a_killed_one_stands(fleet):
    fleet.drive_off("robot1", FAR, 1.0)
    assert fleet.roll_after("robot1", signal.SIGSTOP) < 0.35
    fleet.drive_off("robot1", FAR, 1.0)
    assert fleet.roll_after("robot1", signal.SIGKILL) < 0.35


def test_a_killed_nav2_comes_back_and_knows_where_the_robot_is(fleet):
    fleet.drive_off("robot1", FAR, 3.0)
    fleet.process("component_container").kill()
    fleet.until(lambda: fleet.states["robot1"].activity == "stopped", "the robot stopped")
    fleet.until_ready()
    assert belief_error(fleet) < 0.25
    fleet.until_at({"robot1": FAR})
    assert fleet.robots["robot1"].contacts == 0


def test_a_robot_that_is_launched_again_starts_from_where_it_is(write_scenario, tmp_path):
    """Gazebo stands for the robot's drivers, under a fleet whose own robot is killed at once."""
    keys = {"field": ARENA, "robots": {"poses": [[*NEAR, 0.6]]}, "deploy": {"algorithm": "none"}}
    drivers = write_scenario(
        "drivers.yaml", faults=[{"at": 0, "kill": "robot1"}], duration=3600, **keys
    )
    robot = (
        f"scenario:={write_scenario(**keys)}",
        "name:=robot1",
        "nav2:=true",
        "use_sim_time:=true",
    )
    with in_gazebo(drivers, tmp_path / "out") as fleet, (tmp_path / "robot.log").open("w") as log:
        fleet.until(lambda: fleet.time > 1, "the clock ran")
        for place in (5.0, 3.0), (3.0, 1.5):
            with launched(fleet.probe.node.context.get_domain_id(), "robot", *robot, log=log):
                fleet.states.clear()
                fleet.until_ready()
                assert belief_error(fleet) < 0.25
                fleet.send("robot1", place)
                fleet.until_at({"robot1": place})
        assert fleet.robots["robot1"].contacts == 0
