"""A real fleet's base, killed with SIGKILL and started again in the same folder."""

import signal
import subprocess
from contextlib import ExitStack

import pytest
from fleetsense_ros.msg import EventStatus, GroundTruth
from running_fleet import probing
from support import at, read_rows

from fleetsense import load_scenario
from fleetsense.record.checkpoint import origins_in_bag, read_checkpoint
from fleetsense.record.folder import read_summary
from fleetsense.record.own_mcap import close_if_open
from fleetsense.record.tables import rows
from fleetsense.ros.topics import HISTORY
from fleetsense.runner.isolation import claim_domain, loopback_environment
from fleetsense.runner.processes import ONE_THREAD, base_processes
from fleetsense.runner.supervisor import command_line

pytestmark = pytest.mark.ros


def test_the_records_go_on_and_no_event_is_raised_twice(write_scenario, tmp_path):
    """No robot is needed: the dispatcher refuses an event off the map, and that is an ending."""
    events, out = [at(0, 50, 50, id="first"), at(1, 2, 2, id="waits")], tmp_path / "out"
    scenario = load_scenario(write_scenario(events=events))
    commands = {p.name: command_line(p) for p in base_processes(scenario, {}, out)}
    said = tmp_path / "said.txt"

    def table():
        return {row["id"]: row for row in rows(out, "events.csv")}

    with claim_domain() as domain, probing(domain) as probe, ExitStack() as stack:
        log = stack.enter_context(said.open("a"))
        options = {"env": loopback_environment(domain) | ONE_THREAD, "stdout": log, "stderr": log}

        def start(*names):
            children = [
                stack.enter_context(subprocess.Popen(commands[n], **options)) for n in names
            ]
            for child in children:
                stack.callback(child.kill)
            return children

        base = start("mission", "dispatcher", "tracker")
        probe.until(
            lambda: (
                len(table()) == 2 and all(e["reason"] != "not yet raised" for e in table().values())
            ),
            "both events in the table",
        )
        first = table()["first"]
        assert first["status"] == "refused"
        assert start("mission")[0].wait() == 2
        assert "another mission is being recorded there" in said.read_text()
        for child in base:
            child.kill()
            child.wait()
        with (out / "track.csv").open("a") as track:
            track.write("99")

        write_scenario(events=[*events, at(read_summary(out)["time"] + 3600, 1, 1, id="later")])
        statuses = probe.collect(EventStatus, "/fleet/events", HISTORY)
        mission, *_ = start("mission", "dispatcher", "tracker")
        probe.until(lambda: "waits" in {s.id for s in statuses}, "the journal's event")
        probe.until(lambda: "later" in table(), "the recorder to go on")
        resumed = float(said.read_text().partition("which goes up to ")[2].split()[0])
        heard = probe.collect(GroundTruth, "/fleet/ground_truth", HISTORY)
        probe.until(lambda: len(heard) > 60, "the time in which events would be raised again")
        mission.send_signal(signal.SIGINT)
        assert mission.wait() == 0

    assert "the scenario has changed" in said.read_text()
    assert "was refused" not in said.read_text().partition("Resuming")[2]
    assert [row["id"] for row in read_rows(out / "events.csv")] == ["first", "waits", "later"]
    assert table()["first"] == first
    summary = read_summary(out)
    assert summary["endless"]
    assert resumed < summary["time"] < 3600
    times = [row["time"] for row in read_rows(out / "track.csv")]
    assert list(map(float, times)) == sorted(map(float, times))
    assert [origin for origin, _ in origins_in_bag(out / "bag")] == [
        pytest.approx(read_checkpoint(out).origins[0][0], abs=0.01)
    ]
    assert all(close_if_open(out / "bag" / f"bag_{n}.mcap").counts for n in (0, 1))
