"""One mission is steered from the dashboard and then killed; its bag is replayed."""

import json
import re
import subprocess

import pytest
from browser import fits, needs_chromium, opened, shows
from fleetsense_ros.msg import EventStatus
from geometry_msgs.msg import PoseStamped
from mcap.reader import make_reader
from rosgraph_msgs.msg import Clock
from running_fleet import probing, running
from support import FLEETSENSE, Track, fleetsense, read_rows, wait_for

from fleetsense.ros.topics import HISTORY
from fleetsense.runner.isolation import claim_domain

pytestmark = [pytest.mark.ros, needs_chromium]

SCENARIO = """
field: {size: [6, 4]}
robots: {poses: [[1, 1], [5, 3]]}
sensors: {positions: [[3, 2]], capacity: 5000}
deploy: {algorithm: none}
events: [{time: 1, x: 1.5, y: 1, id: <b>door</b>}]
duration: 3600
"""


def steer(page):
    def click(x, y):
        left, top = page.evaluate(f"view.toScreen([{x}, {y}])")
        page.locator("#map").click(position={"x": left, "y": top})

    shows(page, "#events tr:has-text('<b>door</b>')", "served")
    click(4.5, 3)
    shows(page, "#events tr:has-text('live1')", "served")
    page.fill("#stay", "2000")
    click(0.5, 3.8)
    shows(page, "#robots", "event")
    page.click("#stop")
    shows(page, "#robots tr:has-text('robot1')", "held")
    stopped_at = page.evaluate("frame.time")
    page.wait_for_function(f"() => frame.time > {stopped_at + 5}")
    page.click("#stop")
    page.locator("#banner").wait_for(state="hidden")
    page.click("#events button")
    shows(page, "#events tr:has-text('live2')", "cancelled")
    page.fill("#m-id", "long")
    page.fill("#m-hours", "10")
    page.click("#mission button")
    shows(page, "#mission-answer", "coverage goes from")
    shows(page, "#missions", "last 10 h")
    page.set_viewport_size({"width": 375, "height": 700})
    assert fits(page)
    return stopped_at, page.evaluate("frame.time")


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steered")
    (folder / "scenario.yaml").write_text(SCENARIO)
    with running(folder / "scenario.yaml", folder / "out", dashboard="127.0.0.1:0") as run:
        with opened(re.search(r"Dashboard: (\S+)", run.output)[1]) as page:
            run.stopped_at, ended_at = steer(page)

        def saved_time():
            return float((run.out / "track.csv").read_text().splitlines()[-2].partition(",")[0])

        wait_for(lambda: saved_time() > ended_at + 12, "the records")
        run.children["mission"].kill()
        assert run.process.wait() == 1
    (folder / "scenario.yaml").unlink()
    return run


def test_a_killed_runs_bag_gives_the_same_results_and_a_what_if(killed, tmp_path):
    done = fleetsense(
        "replay", killed.out / "bag", "--out", tmp_path, "--what-if", "robots.count=1"
    )
    assert done.returncode == 0, done.stderr
    assert read_rows(tmp_path / "events.csv") == read_rows(killed.out / "events.csv")
    assert read_rows(tmp_path / "missions.csv") == read_rows(killed.out / "missions.csv")
    track = Track(tmp_path)
    assert (track.at(killed.stopped_at + 1.5) == track.at(killed.stopped_at + 4)).all()
    served = [(row["id"], row["robot"]) for row in read_rows(tmp_path / "what-if" / "events.csv")]
    assert [name for name, _ in served] == ["<b>door</b>", "live1"]
    assert list(json.loads((tmp_path / "what-if" / "summary.json").read_text())["robots"]) == [
        "robot1"
    ]
    with (killed.out / "bag" / "bag_0.mcap").open("rb") as file:
        schema, channel, _ = next(make_reader(file).iter_messages("/fleet/events"))
    assert b"string status" in schema.data
    assert "transient_local" in channel.metadata["offered_qos_profiles"]
    assert fleetsense("replay", killed.out / "bag", "--out", killed.out).returncode == 2


def test_a_bag_is_published_with_its_clock(killed, tmp_path):
    with claim_domain() as domain:
        pass
    with probing(domain) as probe:
        clocks, poses = (
            probe.collect(Clock, "/clock", 10),
            probe.collect(PoseStamped, "/robot1/pose", 10),
        )
        events = probe.collect(EventStatus, "/fleet/events", HISTORY)
        options = [
            "--publish",
            "--rate",
            "15",
            "--domain",
            str(domain),
            "--dashboard",
            "127.0.0.1:0",
        ]
        command = [*FLEETSENSE, "replay", killed.out, "--out", tmp_path, *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as player:
            probe.until(lambda: player.poll() is not None, "the bag's end")
            assert (player.returncode, "Dashboard: http" in player.stdout.read()) == (0, True)
    times = [message.clock.sec for message in clocks]
    assert times == sorted(times)
    assert times[-1] > killed.stopped_at
    assert poses
    assert {e.id: e.status for e in events}["live2"] == "cancelled"
