"""The `/metrics` page, and the dashboard's state over a long time."""

import json
import re
import shutil
import subprocess
from contextlib import closing
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from prometheus_client.parser import text_string_to_metric_families
from support import ROOT, at

from fleetsense import InputError, load_scenario
from fleetsense.core.protocol import SINK
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.measurements.messages import Alert, Reading, Readings
from fleetsense.monitor.watchdog.messages import BaseHealth, DiskUse
from fleetsense.view.address import Address
from fleetsense.view.live import LiveState
from fleetsense.view.live_figures import LiveFigures
from fleetsense.view.metrics import metrics_page
from fleetsense.view.server import Dashboard

EXAMPLES = ROOT / "config" / "prometheus"


def samples(page):
    """By the name without its prefix, and the values of the labels in the order of their names."""
    return {
        (
            each.name.removeprefix("fleetsense_"),
            *map(each.labels.get, sorted(each.labels)),
        ): each.value
        for family in text_string_to_metric_families(page.decode())
        for each in family.samples
    }


def page_of(mission, *more):
    figures = LiveFigures(0.0)
    for message in (*mission.observed, *more):
        figures.see(message)
    return metrics_page(figures, mission.scenario, mission.world.time)


def served(number, wait=7.0):
    return EventStatus(f"e{number}", number, (1, 1), 0, Status.SERVED, "robot1", number + wait)


def test_the_figures_are_those_of_the_mission(simulate):
    mission = simulate(
        robots={"poses": [[1, 1], [5, 3]]},
        events=[at(1, 1.5, 1), at(1, 50, 1), at(10, 3, 3) | {"stay": 99}],
        faults=[{"at": 2, "kill": "robot2"}],
    )
    mission.run_to(15)
    found = samples(page_of(mission))
    assert (found["node_up", "robot1"], found["node_up", "robot2"]) == (1, 0)
    assert found["node_condition", "failed", "robot2"] == found["incident", "failed", "robot2"] == 1
    charge = mission.world.bodies["robot1"].energy / mission.scenario.robots.full_energy
    assert found["robot_battery_ratio", "robot1"] == pytest.approx(charge, abs=0.001)
    assert [found["events_total", s] for s in ("served", "refused", "cancelled")] == [1, 1, 0]
    assert (found["events_pending",], found["queue_age_seconds",]) == (1, pytest.approx(5, abs=0.2))
    [visit] = [event for event in mission.seen(EventStatus) if event.status is Status.SERVED]
    assert found["response_seconds_sum",] == visit.served_at - 1
    assert found["response_seconds_bucket", "10.0"] == found["process_up", SINK] == 1

    mission.freeze(SINK)
    mission.run_to(27)
    found = samples(page_of(mission))
    assert found["process_up", SINK] == 0
    assert ("node_up", "robot1") not in found


def test_the_manual_and_the_rules_name_the_metrics_that_there_are(simulate):
    mission = simulate(robots={"count": 1}, measurements={"gas": {"topic": "gas"}})
    readings = Readings(
        (Reading(2, "robot1", "gas", (1, 1), 3), Reading(1, "robot1", "gas", (1, 1), 4))
    )
    alert = Alert("gas=3@1", 1.0, "gas", "", 3.0, 2.5, (1.0, 2.0), "robot1")
    mission.run_to(0.2)
    page = page_of(mission, readings, alert, BaseHealth(0, (), DiskUse(1, 2, 3), (), 0))
    found = samples(page)
    assert [found[name, "robot1", "gas"] for name in ("readings_total", "reading")] == [2, 3]
    assert found["alerts_active", "gas"] == 1
    names = set(re.findall(r"# TYPE fleetsense_(\w+)", page.decode()))
    table = (
        (ROOT / "docs" / "on-call.md").read_text().partition("`fleetsense_`")[2].split("\n\n")[0]
    )
    first_column = " ".join(re.findall(r"^\|([^|]*)", table, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_column)) == names
    rules = (EXAMPLES / "rules.yml").read_text()
    assert {n.removesuffix("_bucket") for n in re.findall(r"fleetsense_(\w+)", rules)} <= names
    if promtool := shutil.which("promtool"):
        subprocess.run([promtool, "check", "metrics"], input=page, check=True)
        subprocess.run([promtool, "test", "rules", ROOT / "test/view/rules_test.yml"], check=True)


def test_endings_that_are_repeated_or_from_before_the_start_are_not_counted():
    figures = LiveFigures(started=100.0)
    for number in (*range(5000), *range(4500, 5000), *range(200, 300)):
        figures.see(served(number))
    assert figures.endings == {Status.SERVED: 5000 - 93}
    assert len(figures.events.ended) == 2000


def test_a_frame_stays_small_and_shows_the_latest_and_the_most_urgent(write_scenario):
    state = LiveState(load_scenario(write_scenario()))
    for number in (*range(5000), *range(100)):
        state.see(served(number))
    for number in range(5000):
        state.see(EventStatus(f"w{number}", 5000 + number, (1, 1), priority=number == 4000))
    frame = state.frame(0, 0)
    ids = [event["id"] for event in frame["events"]]
    assert ids[:50] == [f"e{number}" for number in range(4950, 5000)]
    assert (len(ids), ids[-2:], frame["pending"]) == (250, ["w0", "w4000"], 5000)
    assert len(json.dumps(frame)) < 30_000


def test_prometheus_needs_the_token_which_may_be_in_a_file(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEETSENSE_TOKEN_FILE", str(file := tmp_path / "token"))
    with pytest.raises(InputError, match="token: cannot be read"):
        Address.parse("127.0.0.1:0")
    file.write_text("\n")
    with pytest.raises(InputError, match="token: holds no token"):
        Address.parse("127.0.0.1:0")
    file.write_bytes(b"a-secret-of-some-length\r\n")
    address, opener = Address.parse("127.0.0.1:0"), build_opener(ProxyHandler({}))
    with closing(Dashboard(address, {}, dict, {}, metrics=lambda: b"up 1\n")) as server:
        with pytest.raises(HTTPError, match="401") as refusal:
            opener.open(f"{server.url}metrics")
        refusal.value.close()
        headers = {"Authorization": "Bearer a-secret-of-some-length"}
        with opener.open(Request(f"{server.url}metrics", headers=headers)) as answer:
            assert answer.read() == b"up 1\n"
            assert answer.headers["Content-Type"].startswith("text/plain; version=0.0.4")
