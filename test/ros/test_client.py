"""The public client and the programs in examples/, against a running fleet."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from manual import python_examples
from running_fleet import probing, running
from std_msgs.msg import Float64
from support import ROOT, fleetsense, wait_for

from fleetsense import FleetClient, FleetError, InputError
from fleetsense.client import Condition, Health, RefusedError, Status, UnconfirmedError
from fleetsense.runner.isolation import claim_domain

pytestmark = [pytest.mark.ros, pytest.mark.kilted]

SCENARIO = """
field: {size: [4, 3]}
robots: {poses: [[1, 1], [3, 2], [3.6, 0.4]], names: [ada, bo, cy]}
sensors: {positions: [[2, 2.8]], range: 2}
deploy: {algorithm: none}
faults: [{at: 2, kill: cy}]
duration: 100000
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    (folder / "scenario.yaml").write_text(SCENARIO)
    with running(folder / "scenario.yaml", folder / "out") as run:
        yield run


@pytest.fixture(scope="module")
def fleet(run):
    with FleetClient(run.domain, timeout=60) as fleet:
        yield fleet


def example(name, run, *arguments):
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    environment = os.environ | {"ROS_DOMAIN_ID": str(run.domain)}
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_an_event_is_raised_and_awaited_while_another_thread_follows_it(fleet):
    def history():
        changes = []
        for event in fleet.events(timeout=120):
            changes += [(event.status, event.robot)] if event.id == "spill" else []
            if (Status.SERVED, "ada") in changes:
                return changes

    with ThreadPoolExecutor() as pool:
        followed = pool.submit(history)
        event = fleet.wait(fleet.raise_event(1.5, 1, id="spill", stay=1, priority=2))
    assert (event.status, event.robot, event.position) == (Status.SERVED, "ada", (1.5, 1))
    assert (event.stay, event.priority) == (1, 2)
    assert followed.result() == [
        (Status.PENDING, ""),
        (Status.PENDING, "ada"),
        (event.status, "ada"),
    ]


def test_a_wait_times_out_and_the_event_is_cancelled(fleet):
    event_id = fleet.raise_event(3, 1.5, stay=5000)
    with pytest.raises(TimeoutError, match=event_id):
        fleet.wait(event_id, timeout=0.2)
    fleet.cancel(event_id)
    assert fleet.wait(event_id).status is Status.CANCELLED


def test_refusals_carry_their_reason(fleet):
    with pytest.raises(RefusedError) as refusal:
        fleet.raise_event(-5, 1)
    assert refusal.value.reason.startswith("unreachable")
    with pytest.raises(RefusedError, match="no event has that id"):
        fleet.cancel("never")
    for wrong in ({"x": float("nan")}, {"x": "here"}, {"stay": -1}, {"priority": 0.5}):
        with pytest.raises(InputError):
            fleet.raise_event(**{"x": 1, "y": 1} | wrong)


def test_a_death_shows_in_the_alarms_and_the_status(fleet):
    alarm = next(alarm for alarm in fleet.alarms(timeout=120) if alarm.state is Health.FAILED)
    assert alarm.node == "cy"
    wait_for(lambda: fleet.status().time > alarm.time, "a newer status")
    conditions = {node.node: node.condition for node in fleet.status().nodes}
    assert (conditions["ada"], conditions["cy"]) == (Condition.ALIVE, Condition.FAILED)


def test_an_event_waits_through_a_stop_and_a_later_client_sees_both(fleet, run):
    fleet.stop()
    wait_for(lambda: fleet.status().stopped, "the stop")

    def answers():
        with pytest.raises(UnconfirmedError, match="cy did not confirm") as caught:
            fleet.confirm_stop(timeout=0)
        return caught.value.confirmed, caught.value.unconfirmed

    wait_for(lambda: answers() == (("ada", "bo"), ("cy",)), "the living robots' answers")
    event_id = fleet.raise_event(1, 2)
    with FleetClient(run.domain, timeout=60) as later:
        wait_for(lambda: later.status().stopped and later.status().pending, "the history")
        assert [event.id for event in later.status().pending] == [event_id]
        later.resume()
    assert fleet.wait(event_id).status is Status.SERVED
    assert not fleet.status().stopped
    with pytest.raises(FleetError, match="closed"):
        later.stop()


STOPS_AT_ITS_END = """
import rclpy
from fleetsense import FleetClient
with FleetClient(timeout=60) as fleet:
    rclpy.init(domain_id=fleet.domain)
    try:
        print(fleet.status().stopped, flush=True)
        fleet.wait("never")
    except (KeyboardInterrupt, RuntimeError):
        fleet.stop()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_program_with_rclpy_of_its_own_can_stop_the_fleet_after_a_signal(run, fleet, number):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    options["env"] = os.environ | {"ROS_DOMAIN_ID": str(run.domain)}
    # A shell's background job would pass on that interrupts are ignored.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([sys.executable, "-c", STOPS_AT_ITS_END], **options) as program:
        assert program.stdout.readline() == "False\n"
        program.send_signal(number)
        assert "Traceback" not in program.stderr.read()
    assert program.returncode == 0
    wait_for(lambda: fleet.status().stopped, "the stop")
    fleet.resume()
    wait_for(lambda: not fleet.status().stopped, "the resumption")


def test_a_mission_is_set_and_ended(fleet):
    assert fleet.set_mission("door", points=[(2, 2)]).awake == ("sensor1",)
    assert fleet.end_mission("door").missions == ()


def test_the_command_waits_for_its_event(run):
    options = "--wait", "--domain", run.domain
    done = fleetsense("event", 1.2, 1.6, "--id", "near", *options)
    assert (done.returncode, "Event near served by ada after" in done.stdout) == (0, True)
    late = fleetsense("event", 0.2, 0.2, "--deadline", 0.5, *options)
    assert (late.returncode, "was refused (too late" in late.stderr) == (1, True)


def test_the_manuals_program(run, monkeypatch, capsys):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(run.domain))
    (code,) = python_examples(ROOT / "docs" / "client.md", for_a_fleet=True)
    exec(code, {})
    assert capsys.readouterr().out.startswith("served by ")


def test_the_example_client(run):
    with example("visit_places.py", run, "1,1.2", "9,9") as program:
        lines = program.stdout.read().splitlines()
    assert lines == [
        "9,9: refused, unreachable: no way leads there on the map",
        "1,1.2: served, ada",
    ]
    assert program.returncode == 1


def test_the_example_sensor_raises_one_event_for_each_leak(run, fleet):
    def leaks():
        return {event.id for event in fleet.events(timeout=0.05) if event.position == (2.5, 2)}

    parameters = "--ros-args", "-p", "x:=2.5", "-p", "y:=2.0", "-p", "limit:=3.0"
    with example("gas_sensor.py", run, *parameters) as sensor, probing(run.domain) as probe:
        gas = probe.node.create_publisher(Float64, "/gas", 10)

        def reads(*values):
            for value in values:
                gas.publish(Float64(data=value))
            return leaks()

        try:
            (first,) = wait_for(lambda: reads(5.0), "the first leak")
            wait_for(lambda: reads(2.9, 3.1) and not fleet.status().pending, "the visit")
            assert (fleet.wait(first).status, leaks()) == (Status.SERVED, {first})
            wait_for(lambda: reads(0.0, 4.0) - {first}, "the second leak")
        finally:
            sensor.send_signal(signal.SIGTERM)
    assert sensor.returncode == 0


def test_with_no_fleet_every_call_ends_and_says_so():
    with claim_domain() as domain, FleetClient(domain, timeout=0.3) as fleet:
        calls = fleet.status, fleet.stop, lambda: fleet.wait("any"), lambda: next(fleet.follow())
        for call in calls:
            with pytest.raises(FleetError, match=f"answers in ROS domain {domain}"):
                call()
