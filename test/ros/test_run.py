"""Whole missions over DDS, and what becomes of their processes."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from house_mission import DURATION, VICTIM, judge
from rosbags.highlevel import AnyReader
from running_fleet import Run, is_alive, running
from support import HOUSE, ROOT, Track, at, fleetsense, read_rows, wait_for

from fleetsense.runner.isolation import LOOPBACK, running_domains
from fleetsense.runner.supervisor import log_excerpt

pytestmark = pytest.mark.ros


def summary(run):
    return json.loads((run.out / "summary.json").read_text())


def test_the_house_mission_over_dds(tmp_path):
    with running(HOUSE, tmp_path / "out") as run:
        wait_for(lambda: not is_alive(run.children[VICTIM]), "the victim's end", timeout=600)
        assert run.survivors() == run.children.keys() - {VICTIM}
        assert len(run.children) == 9
        assert run.process.wait() == 0, run.output
    assert not run.survivors()
    assert "Starting" not in (run.out / "logs" / "world.log").read_text()
    judge(run.out)

    with AnyReader([run.out / "bag"]) as bag:
        truths = [c for c in bag.connections if c.topic == "/fleet/ground_truth"]
        *_, (connection, _, data) = bag.messages(truths)
        last = bag.deserialize(data, connection.msgtype)
    assert last.time.sec == DURATION
    assert last.robots[0].position.x == pytest.approx(Track(run.out).xy[-1, 0, 0], abs=1e-4)


def test_a_mission_over_a_short_lossy_radio_at_a_speed_no_computer_holds(write_scenario, tmp_path):
    scenario = write_scenario(
        name="ein Büro: #1.yaml",
        field={"size": [14, 3]},
        robots={"poses": [[4, 1], [8, 1], [12, 1], [13.5, 2.5]], "stamped_cmd_vel": False},
        base=[0, 1],
        radio={"range": 5, "loss": 0.05},
        deploy={"algorithm": "none"},
        events=[{"time": 5, "x": 11, "y": 2}] + [{"time": 6, "x": 50, "y": n} for n in range(30)],
        faults=[{"at": 25, "kill": "robot2"}],
        duration=45,
    )
    out = tmp_path / "résultats 1"
    run = fleetsense("run", scenario, "--out", out, "--speed", 1000)
    assert run.returncode == 0, run.stderr
    served, *refused = read_rows(out / "events.csv")
    assert (served["status"], served["robot"]) == ("served", "robot3")
    assert [event["status"] for event in refused] == ["refused"] * 30
    # The dead relay cuts off the two behind it.
    last = {row["node"]: row for row in read_rows(out / "health.csv")}
    conditions = [last[f"robot{number}"]["condition"] for number in (2, 3, 4)]
    assert conditions == ["failed", "cut off", "cut off"]
    assert 25 < float(last["robot2"]["time"]) <= 35


def test_two_runs_do_not_mix_and_stay_on_loopback(write_scenario, tmp_path):
    scenario = write_scenario(robots={"count": 1}, duration=3600)
    env = {k: v for k, v in os.environ.items() if k not in LOOPBACK} | {"ROS_DOMAIN_ID": "77"}
    with (
        running(scenario, tmp_path / "a", env=env) as first,
        running(scenario, tmp_path / "b", env=env) as second,
    ):
        assert first.domain != second.domain
        for child in first.children.values():
            sockets = child.net_connections("inet")
            assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
        assert "several fleets" in fleetsense("event", 1, 1).stderr
        assert fleetsense("event", 1, 1, "--domain", second.domain).returncode == 0
        wait_for(lambda: read_rows(second.out / "events.csv"), "the event's record")
    assert (summary(first)["events"]["total"], summary(second)["events"]["total"]) == (0, 1)


def test_ctrl_c_keeps_the_results_and_leaves_nothing(write_scenario, tmp_path):
    with running(write_scenario(duration=3600), tmp_path / "out", start_new_session=True) as run:
        os.killpg(run.process.pid, signal.SIGINT)
        assert run.process.wait() == 130
    assert not run.survivors()
    assert not summary(run)["complete"]
    assert Track(run.out).time[-1] == summary(run)["time"]
    assert "cut short" in (run.out / "report.html").read_text()
    logs = run.output + "".join(log.read_text() for log in (run.out / "logs").iterdir())
    assert "Traceback" not in logs


def test_killing_the_command_outright_leaves_nothing(write_scenario, tmp_path):
    with running(write_scenario(duration=3600), tmp_path / "out") as run:
        run.process.kill()
        wait_for(lambda: not run.survivors(), "the fleet's end")
    assert run.domain not in running_domains()


def test_a_process_that_crashes_as_it_starts_is_started_again(write_scenario, tmp_path):
    run = Run(write_scenario(duration=15), tmp_path / "out", speed=4, cwd=tmp_path)
    try:
        command = psutil.Process(run.process.pid)
        (robot,) = wait_for(
            lambda: [child for child in command.children() if "__ns:=/robot1" in child.cmdline()],
            "the robot's process",
        )
        robot.send_signal(signal.SIGABRT)
        assert run.process.wait() == 0
    finally:
        run.process.terminate()
    assert "robot1 crashed as it started" in run.output
    assert summary(run)["robots"]["robot1"]["distance"] > 0


def test_a_robot_that_crashes_fails_the_run(write_scenario, tmp_path):
    with running(write_scenario(duration=3600), tmp_path / "out", cwd=tmp_path) as run:
        run.children["robot1"].send_signal(signal.SIGABRT)
        assert run.process.wait() == 1
    assert "Fatal Python error" in run.output


@pytest.mark.parametrize(
    ("ending", "cause"), [("os.abort()", "Fatal Python error"), ("1 / 0", "ZeroDivisionError")]
)
def test_the_cause_of_a_death_is_shown_however_deep_the_stack(tmp_path, ending, cause):
    calls = "".join(f"def f{depth}(): f{depth + 1}()\n" for depth in range(40))
    program = f"import os\n{calls}def f40(): {ending}\nf0()"
    command = [sys.executable, "-X", "faulthandler", "-c", program]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    excerpt = log_excerpt(done.stderr, done.returncode)
    assert cause in excerpt
    assert "in f40" in excerpt
    assert "in f10" not in excerpt


def test_a_killed_dispatcher_goes_on_from_its_journal(write_scenario, tmp_path):
    keys = {"robots": {"poses": [[1, 1], [5, 3]]}, "deploy": {"algorithm": "none"}}
    scenario = write_scenario(**keys, events=[at(1, 1.5, 1), at(1, 4.5, 3, stay=90)], duration=3600)
    with running(scenario, tmp_path / "out") as run:
        wait_for(lambda: "event 1 served" in run.output, "the first visit")
        raised = fleetsense("event", 1, 3, "--stay", 30, "--id", "live", "--domain", run.domain)
        assert raised.returncode == 0
        run.children["dispatcher"].kill()
        wait_for(lambda: "event 2 served" in run.output, "the long stay's end", timeout=300)
        wait_for(lambda: "event live served" in run.output, "the live event's visit")
        assert "is served" in fleetsense("cancel", "1", "--domain", run.domain).stderr
    assert "starts again from its journal" in run.output
    assert [run.output.count(f"event {name} goes to") for name in ("1", "2", "live")] == [1, 1, 1]
    assert summary(run)["distance"] < 3.2


def test_grid_heads_and_static_sensors_over_dds(tmp_path):
    run = fleetsense(
        "run",
        ROOT / "config" / "gridsd.yaml",
        "--out",
        tmp_path,
        "--speed",
        4,
        "--dashboard",
        "off",
    )
    assert run.returncode == 0, run.stderr
    track = Track(tmp_path)
    for event in read_rows(tmp_path / "events.csv"):
        assert event["status"] == "served"
        gaps = np.linalg.norm(track.xy - (float(event["x"]), float(event["y"])), axis=2)
        assert (gaps.min(axis=0) < 0.15).sum() == 1
    failed = [alarm for alarm in read_rows(tmp_path / "alarms.csv") if alarm["state"] == "failed"]
    assert [alarm["node"] for alarm in failed] == ["sensor4"]


def test_a_robot_that_is_restarted_clears_its_alarm(write_scenario, tmp_path):
    scenario = write_scenario(faults=[{"at": 5, "kill": "robot1", "down": 12}], duration=3600)
    with running(scenario, tmp_path / "out") as run:
        wait_for(lambda: "robot1 is alive: restarted" in run.output, "the robot's return")
        assert "robot1 is failed" in run.output


def test_a_run_outlives_a_robot_and_its_sink(write_scenario, tmp_path):
    with running(write_scenario(duration=3600), tmp_path / "out") as run:
        run.children["robot2"].kill()
        wait_for(lambda: "robot2,failed" in (run.out / "alarms.csv").read_text(), "the alarm")
        run.children["monitor"].kill()
        wait_for(lambda: "base/monitor,alive" in (run.out / "alarms.csv").read_text(), "its return")
        assert not run.has_ended
    assert "monitor was killed; it starts again" in run.output
    assert "base/monitor is failed" in run.output
    assert not run.survivors()
