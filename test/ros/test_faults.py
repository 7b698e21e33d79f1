"""A running fleet meets killed processes, a full disk, a wrong clock and senseless numbers."""

import json
import math
from copy import deepcopy
from pathlib import Path

import pytest
from geometry_msgs.msg import Point
from namespaces import needs_namespaces, run_apart
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from running_fleet import named_type, probing, running
from std_msgs.msg import String
from support import at, fleetsense, read_rows, wait_for

from fleetsense import load_scenario
from fleetsense.ros.topics import HISTORY, READY
from fleetsense.runner.isolation import loopback_environment
from fleetsense.runner.processes import Process, fleet_processes
from fleetsense.runner.supervisor import alongside

pytestmark = pytest.mark.ros

STILL = {"robots": {"poses": [[1, 1], [5, 3]]}, "deploy": {"algorithm": "none"}, "duration": 3600}
SENSORS = {"sensors": {"positions": [[2, 2], [2.5, 2.5]]}}


def serves_an_event(run, name="proof"):
    assert fleetsense("event", 3, 1, "--id", name, "--domain", run.domain).returncode == 0

    def is_served():
        assert run.process.poll() is None, run.output
        return f"event {name} served" in run.output

    return wait_for(is_served, "the event's visit")


@pytest.mark.parametrize("dispatch", [{}, {"algorithm": "gridsd", "alpha": 6}], ids=["", "gridsd"])
def test_a_run_outlives_its_robots_sensors_dispatcher_and_dashboard(
    write_scenario, tmp_path, dispatch
):
    scenario = write_scenario(**STILL, **SENSORS, dispatch=dispatch)
    with running(scenario, tmp_path / "out", dashboard="127.0.0.1:0") as run:
        wait_for(lambda: "sensor2" in fleetsense("status", "--domain", run.domain).stdout, "health")
        for name in ("robot2", "sensor2", "dispatcher", "dashboard"):
            run.children[name].kill()
        for name in ("robot2", "sensor2"):
            wait_for(lambda n=name: f"{n} is failed" in run.output, "the alarm")
        assert serves_an_event(run)


@pytest.mark.parametrize("name", ["mission", "world"])
def test_a_run_ends_with_its_recorder_or_its_world_and_keeps_its_bag(
    write_scenario, tmp_path, name
):
    keys = STILL | {"robots": {"poses": [[1, 1]]}, "events": [at(1, 1.2, 1)]}
    with running(write_scenario(**keys), tmp_path / "out") as run:
        wait_for(lambda: "served" in (run.out / "events.csv").read_text().split("\n")[1], "a visit")
        run.children[name].kill()
        assert run.process.wait() == 1
    assert f"{name} was ended by signal 9" in run.output
    assert not run.survivors()
    assert fleetsense("replay", run.out / "bag", "--out", tmp_path / "again").returncode == 0
    assert read_rows(tmp_path / "again" / "events.csv")[0]["status"] == "served"


def test_the_bag_holds_every_ending_that_the_table_shows(write_scenario, tmp_path):
    """An event ends each second, so the table always shows some that are very recent."""
    refused = [at(time, 50, 1) for time in range(1, 600)]
    scenario = write_scenario(**STILL | {"robots": {"count": 1}}, events=refused)

    def endings(folder):
        return {row["id"] for row in read_rows(folder / "events.csv") if row["status"] == "refused"}

    with running(scenario, tmp_path / "out", speed=1000) as run:
        wait_for(lambda: len(endings(run.out)) > 30, "some endings")
        run.children["mission"].kill()
        assert run.process.wait() == 1
    assert fleetsense("replay", run.out / "bag", "--out", tmp_path / "again").returncode == 0
    assert endings(run.out) <= endings(tmp_path / "again")


@needs_namespaces
@pytest.mark.parametrize("command", ["run", "sim"])
def test_a_full_disk_is_named_and_what_was_saved_stays_readable(write_scenario, tmp_path, command):
    scenario = write_scenario(**STILL, events=[at(1, 1.2, 1)])
    program = Path(__file__).with_name("small_disk.py")
    outcome = json.loads(run_apart(program, command, scenario, tmp_path))
    assert outcome["code"] == 1
    assert "No space left on device" in outcome["error"]
    assert "Traceback" not in outcome["error"]
    kept = tmp_path / "kept"
    assert not json.loads((kept / "summary.json").read_text())["complete"]
    assert read_rows(kept / "events.csv")[0]["status"] == "served"
    if command == "run":
        assert fleetsense("replay", kept / "bag", "--out", tmp_path / "again").returncode == 0


def test_a_clock_that_jumps_back_raises_no_alarm(write_scenario, tmp_path):
    with (
        running(write_scenario(**STILL), tmp_path / "out") as run,
        probing(run.domain) as probe,
    ):
        assert serves_an_event(run, "first")
        clock, logs = probe.node.create_publisher(Clock, "/clock", 1), run.out / "logs"

        def all_have_noticed():
            clock.publish(Clock())
            names = "robot1", "robot2", "dispatcher", "monitor"
            return all("jumped back" in (logs / f"{name}.log").read_text() for name in names)

        wait_for(all_have_noticed, "the warnings")
        assert serves_an_event(run, "second")
    assert "failed" not in (run.out / "alarms.csv").read_text()


def spoil(message, value):
    """Puts the value into every coordinate, and a NaN into every other number too."""
    for name, kind in message.get_fields_and_field_types().items():
        part = getattr(message, name)
        if name == "sent_from":
            continue
        if kind in ("double", "float"):
            if isinstance(message, Point) or math.isnan(value):
                setattr(message, name, value)
        elif kind == "sequence<float>" or kind.startswith("double["):
            for index in range(len(part)):
                part[index] = value
        elif "/" in kind:
            for inner in part if kind.startswith("sequence") else [part]:
                spoil(inner, value)
    return message


@pytest.mark.parametrize(
    "keys",
    [
        {"deploy": {"algorithm": "scout"}, "docks": [[5, 1]], "radio": {"range": 4}},
        {"deploy": {"algorithm": "deed"}, "dispatch": {"algorithm": "gridsd", "alpha": 3}},
    ],
    ids=["scout", "deed-gridsd"],
)
def test_no_node_falls_over_nan_or_a_place_off_the_map(write_scenario, tmp_path, keys):
    path = write_scenario(**STILL | SENSORS | keys, events=[at(time, 2, 1) for time in (8, 16)])
    common = {"scenario": str(path), "use_sim_time": True}
    with (
        running(path, tmp_path / "out", dashboard="127.0.0.1:0") as run,
        probing(run.domain) as probe,
        alongside(
            [Process("markers", common), Process("brake", common)],
            loopback_environment(run.domain),
            tmp_path / "logs",
        ) as extras,
    ):
        node = probe.node
        processes = fleet_processes(load_scenario(path), run.out, 1, "127.0.0.1:0", markers=True)
        names = {"/brake", *(name for process in processes for name in process.nodes)}
        ready = probe.collect(String, READY, HISTORY)
        probe.until(lambda: names <= {name.data for name in ready}, "every node")

        def subscribed():
            return {
                topic: named_type(kinds[0])
                for topic, kinds in node.get_topic_names_and_types()
                if node.count_subscribers(topic) and topic not in ("/clock", "/parameter_events")
            }

        expected = {"/robot1/odom", "/radio/order", "/clicked_point", "/sensor1/stimulus"}
        probe.until(lambda: expected < set(subscribed()), "the discovery of their topics")
        inputs = subscribed()
        # Real messages pass the checks of names and numbers, and so reach further than blank ones.
        heard = {t: probe.collect(kind, t, qos_profile_sensor_data) for t, kind in inputs.items()}
        outlets = {t: node.create_publisher(kind, t, HISTORY) for t, kind in inputs.items()}
        probe.until(lambda: "event 1 served" in run.output, "the first visit")
        for value in (math.nan, math.inf, -5000.0, 1e30):
            for topic, kind in inputs.items():
                spoilt = spoil(deepcopy(heard[topic][-1]) if heard[topic] else kind(), value)
                if hasattr(spoilt, "sequence"):
                    spoilt.sequence += 1
                outlets[topic].publish(spoilt)
            beats = len(heard["/radio/heartbeat"]) + 30
            probe.until(lambda n=beats: len(heard["/radio/heartbeat"]) > n or run.has_ended, "time")
        assert serves_an_event(run)
        assert run.survivors() == run.children.keys()
        assert [extra.poll() for extra in extras] == [None, None]
    assert (run.out / "report.html").exists(), run.output
    for name in run.children.keys() - {"world"}:
        assert "Ignoring a message" in (run.out / "logs" / f"{name}.log").read_text(), name
    assert json.loads((run.out / "summary.json").read_text())["distance"] < 100
