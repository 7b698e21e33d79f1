"""A stranger joins a fleet of real processes, outlasts a restart of the base, and is retired."""

import json
import re
from urllib.request import ProxyHandler, build_opener

import pytest
from running_fleet import running
from support import read_rows, wait_for

from fleetsense.client import FleetClient, MemberState, RefusedError, Status
from fleetsense.core.membership import STRANGER

pytestmark = pytest.mark.ros


def states(fleet):
    return {member.name: member.state for member in fleet.members()}


def shown(run):
    """The robots on the dashboard."""
    url = re.search(r"Dashboard: (http://127\.0\.0\.1:\d+)", run.output)[1]
    with build_opener(ProxyHandler({})).open(f"{url}/state", timeout=60) as answer:
        return {robot["name"]: robot for robot in json.load(answer)["robots"] if robot["at"]}


def test_a_stranger_is_admitted_serves_outlasts_the_base_and_is_retired(write_scenario, tmp_path):
    scenario = write_scenario(
        robots={"poses": [[0.5, 0.5, 0]]},
        deploy={"algorithm": "none"},
        roster=[
            {"at": 1, "join": "guest", "pose": [5, 3, 3.1], "model": "waffle"},
            {"at": 2, "service": "robot1"},
        ],
        duration=3000,
    )
    out = tmp_path / "out"
    with (
        running(scenario, out, 8, dashboard="127.0.0.1:0") as run,
        FleetClient(run.domain, 60) as fleet,
    ):
        wait_for(lambda: states(fleet).get("guest") is MemberState.STRANGER, "the stranger")
        wait_for(lambda: STRANGER in shown(run).get("guest", {}).get("trouble", ""), "its row")
        with pytest.raises(RefusedError, match="did you mean 'guest'"):
            fleet.admit("gest")
        fleet.admit("guest")
        assert fleet.members()[1].profile.model == "waffle"
        wait_for(lambda: fleet.status().out_of_service == ("robot1",), "the scenario's command")
        assert fleet.wait(fleet.raise_event(4.5, 3), 60).robot == "guest"

        for name in ("monitor", "dispatcher"):
            run.children[name].kill()
        wait_for(lambda: run.output.count("starts again") == 2, "the restarts")
        event = fleet.wait(fleet.raise_event(4, 3), 60)
        assert (event.status, event.robot) == (Status.SERVED, "guest")
        assert states(fleet)["robot1"] is MemberState.OUT_OF_SERVICE

        fleet.admit("robot1")
        fleet.retire("guest")
        wait_for(lambda: list(shown(run)) == ["robot1"], "the dashboard to drop it")
        run.children["guest"].kill()
        off_at = fleet.status().time
        wait_for(lambda: fleet.status().time > off_at + 10, "the time for an alarm")
        assert [node.node for node in fleet.status().nodes] == ["robot1"]

    assert not [row for row in read_rows(out / "alarms.csv") if "base/" not in row["node"]]
    assert (out / "logs" / "monitor.log").read_text().count("fleetsense admit guest") == 1
    assert "guest" in {row["robot"] for row in read_rows(out / "track.csv")}
    (kept,) = json.loads((out / "roster.json").read_text())["members"]
    assert (kept["name"], kept["state"]) == ("guest", "retired")
