"""Missions in a real gz-sim, judged from Gazebo's own poses."""

import signal
import subprocess

import numpy as np
import pytest
import shapely
import yaml
from fleetsense_ros.msg import GroundTruth
from geometry_msgs.msg import TwistStamped
from running_fleet import is_alive, probing, running
from support import ROOT, Track, at, least_separation, read_rows, wait_for

from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.gazebo.flags import EventFlags
from fleetsense.gazebo.install import find_gazebo
from fleetsense.record.folder import read_summary

pytestmark = pytest.mark.gazebo

BURGER_RADIUS, KILLED_AT = 0.11, 58
ARENA = shapely.box(0, 0, 8, 6) - shapely.box(2.5, 3.8, 3, 4.3) - shapely.box(5, 1.7, 5.5, 2.2)


def run_to_the_end(scenario, out, speed):
    with running(scenario, out, speed, world="gazebo") as run:
        assert run.process.wait() == 0
    assert run.survivors() == set()
    return read_summary(out), Track(out)


def test_four_robots_visit_every_event_and_touch_nothing_though_one_is_killed(tmp_path):
    keys = yaml.safe_load((ROOT / "worlds" / "arena.scenario.yaml").read_text())
    keys["field"]["map"] = str(ROOT / "worlds" / "arena.yaml")
    # This one is killed on its way, and Gazebo's drive would keep its last command.
    keys["events"][-1] = at(54, 7.4, 0.6)
    keys |= {"faults": [{"at": KILLED_AT, "kill": "robot2"}], "duration": 100}
    scenario = tmp_path / "arena.yaml"
    scenario.write_text(yaml.safe_dump(keys))
    summary, track = run_to_the_end(scenario, tmp_path / "out", speed=1)

    time, xy = track.time, track.xy
    assert time[0] == 0
    assert least_separation(xy) > 2 * BURGER_RADIUS
    assert shapely.distance(ARENA.boundary, shapely.points(xy)).min() > BURGER_RADIUS
    for event in keys["events"]:
        gaps = np.linalg.norm(xy[time > event["time"]] - (event["x"], event["y"]), axis=2)
        assert gaps.min() < 0.1, event
    before, killed, end = (track.at(t)[1] for t in (KILLED_AT - 1, KILLED_AT, 100))
    assert np.linalg.norm(killed - before) > 0.1
    assert np.linalg.norm(end - killed) < 0.35
    assert (summary["events"]["served"], summary["contacts"]) == (5, 0)
    assert summary["kills"][0]["reported_after"] < 10
    assert summary["other_failures"] == 0
    for robot in summary["robots"].values():
        used = 6.0 * 100 + 8.27 * robot["distance"]
        assert 71_928 - robot["energy"] == pytest.approx(used, abs=10)


def test_a_turtlebot4_drains_its_battery_by_driving_and_leaves_its_dock_full(
    write_scenario, tmp_path
):
    costs = {"capacity": 3000, "joules_per_metre": 300, "idle_watts": 1, "charge_watts": 150}
    costs["recharge_below"] = 0.8
    # No Nav2 runs here, so these must give way.
    real_robot = {"drive": "nav2", "pose_from": "amcl", "prefixed_frames": True}
    scenario = write_scenario(
        robots={"model": "turtlebot4", "poses": [[1, 1, 0]], **costs, **real_robot},
        docks=[[3, 2]],
        deploy={"algorithm": "none"},
        events=[at(1, 4, 1)],
        duration=45,
    )
    summary, track = run_to_the_end(scenario, tmp_path / "out", speed=2)
    assert (summary["events"]["served"], summary["contacts"]) == (1, 0)
    energy, gaps = track.energy[:, 0], np.linalg.norm(track.of("robot1") - (3, 2), axis=1)
    lowest, fullest = energy.argmin(), energy.argmin() + energy[energy.argmin() :].argmax()
    two_metres = np.argmax(track.of("robot1")[:, 0] >= 3)
    assert energy[two_metres] == pytest.approx(3000 - 2 * 300 - track.time[two_metres], abs=100)
    assert max(gaps[lowest], gaps[fullest - 10]) < 0.15
    assert energy[fullest] > 0.94 * 3000
    assert gaps[-1] > 0.3


def test_gazebo_counts_a_contact_and_shows_a_pending_event(write_scenario, tmp_path, monkeypatch):
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    monkeypatch.setenv("GZ_PARTITION", tmp_path.name)
    scenario = write_scenario(
        robots={"poses": [[0.5, 2, 3.14]]}, faults=[{"at": 0, "kill": "robot1"}], duration=3600
    )
    gazebo, out = find_gazebo(), tmp_path / "out"

    def models():
        command = [gazebo.program, "model", "--list"]
        return subprocess.check_output(command, env=gazebo.environment(), text=True)

    with running(scenario, out, 1, world="gazebo") as run, probing(run.domain) as probe:
        truths = probe.collect(GroundTruth, "/fleet/ground_truth", 10)
        wheels, onward = (
            probe.node.create_publisher(TwistStamped, "/robot1/cmd_vel", 10),
            TwistStamped(),
        )
        onward.twist.linear.x = 0.2
        timer = probe.node.create_timer(0.05, lambda: wheels.publish(onward))
        probe.until(lambda: truths and truths[-1].robots[0].contacts, "the contact")
        timer.cancel()
        assert truths[-1].robots[0].position.x < 0.06

        flags = EventFlags(gazebo, "fleetsense_scenario", pytest.fail)
        for status, shown in ((Status.PENDING, True), (Status.SERVED, False)):
            flags.show(EventStatus('a "b"', 0.0, (3.0, 2.0), 0.0, status))
            wait_for(lambda shown=shown: ("event-1" in models()) == shown, "the flag")
    assert run.process.returncode == 128 + signal.SIGINT
    assert read_summary(out)["contacts"] >= 1
    assert run.survivors() == set()


@pytest.mark.parametrize("victims", [{"gazebo"}, {"bridge", "relay"}], ids=min)
def test_a_death_ends_the_run_with_its_results_so_far(write_scenario, tmp_path, victims):
    scenario, out = write_scenario(robots={"count": 1}, duration=3600), tmp_path / "out"
    with running(scenario, out, 1, world="gazebo") as run:
        (name,) = victims.intersection(run.children)
        below = run.children[name].children(recursive=True)
        run.children[name].kill()
        assert run.process.wait() == 1
    assert f"error: {name} was ended by signal 9" in run.output
    assert not read_summary(out)["complete"]
    assert read_rows(out / "track.csv")
    assert (out / "report.html").exists()
    assert run.survivors() == set()
    wait_for(lambda: not any(map(is_alive, below)), "the end of its own children")
