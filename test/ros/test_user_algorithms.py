"""Users' own algorithms on the ROS nodes, and in the bag that such a mission leaves."""

import os
import re
import shutil

import numpy as np
import pytest
from support import ROOT, Track, fleetsense, read_rows

pytestmark = pytest.mark.ros

SCENARIO = """
field: {size: [6, 2]}
robots: {poses: [[2.4, 1], [3.6, 1]]}
sensors: {positions: [[2, 1.8], [4, 1.8], [5, 1.8]], range: 6, capacity: 1000}
missions: [{id: both, lifetime: 5000, points: [[3, 1.5]]}]
deploy: {algorithm: 'mine:Deploy'}
dispatch: {algorithm: 'mine:dispatch'}
schedule: {algorithm: 'mine:schedule'}
allocate: {algorithm: 'mine:allocate'}
events: [{id: first, time: 22, x: 0.8, y: 1}, {id: second, time: 35, x: 2.2, y: 0.5}]
duration: 60
"""
MODULE = """
import os, sys
from pathlib import Path
from fleetsense.plugins import DeployData
from take_turns import TakeTurns

with Path(os.environ["IMPORT_LOG"]).open("a") as log:
    print(sys.argv[1], file=log)

class Deploy(TakeTurns):
    listens, sends = (*TakeTurns.listens, DeployData), (*TakeTurns.sends, DeployData)

    def receive(self, message, now):
        if not isinstance(message, DeployData):
            return super().receive(message, now)
        if message == DeployData("robot1", "clock", (50.0, 0.5)) and "FAIL" in os.environ:
            raise ValueError("out of ideas")
        return []

    def wake(self, now):
        return [*super().wake(now), DeployData(self.name, "clock", [min(now, 50), 0.5])]

def dispatch(problem):
    if problem.event_xy[0, 0] < 1 and "FAIL" in os.environ:
        return [[7], []]
    routes = [[] for _ in problem.energy]
    routes[problem.to_event[:, 0].argmax()] = [0]
    return routes

def schedule(ground, duty):
    return None if "FAIL" in os.environ else [0.0, 0.0, 0.5]

def allocate(cover):
    return [0, 1]
"""


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "lab").mkdir()
    (folder / "lab" / "scenario.yaml").write_text(SCENARIO)
    (folder / "lab" / "mine.py").write_text(MODULE)
    shutil.copy(ROOT / "examples" / "take_turns.py", folder / "lab")
    options = "--out", folder / "out", "--speed", 8, "--dashboard", "127.0.0.1:0"
    environment = os.environ | {"IMPORT_LOG": str(folder / "imports.txt"), "FAIL": "1"}
    done = fleetsense("run", folder / "lab" / "scenario.yaml", *options, env=environment)
    assert done.returncode == 0, done.stderr
    (folder / "warnings.txt").write_text(done.stderr)
    shutil.rmtree(folder / "lab")
    return folder


def test_they_steer_the_fleet_and_a_failed_round_falls_back(recorded):
    out = recorded / "out"
    track, (first, second) = Track(out), read_rows(out / "events.csv")
    assert sorted(track.at(21)[:, 0]) == pytest.approx([1.5, 4.5], abs=0.5)
    west, east = (track.robots[index] for index in np.argsort(track.at(21)[:, 0]))
    assert (first["status"], first["robot"]) == ("served", west)
    assert (second["status"], second["robot"]) == ("served", east)
    assert read_rows(out / "missions.csv")[0]["awake"].split() == ["sensor1", "sensor2"]


def test_each_failure_is_reported_with_the_algorithms_name(recorded):
    pattern = r"warning: (\w+): the \w+ algorithm '(\S+)' (\w+ \w+).*falling back to (\w+)"
    assert re.findall(pattern, (recorded / "warnings.txt").read_text()) == [
        ("dispatcher", "mine:dispatch", "returned event", "endurance"),
        ("mission_planner", "mine:schedule", "returned None", "anneal"),
        ("robot1", "mine:Deploy", "failed on", "scout"),
        ("robot2", "mine:Deploy", "raised ValueError", "scout"),
    ]


def test_only_the_hosts_that_run_them_import_them(recorded):
    importers = set((recorded / "imports.txt").read_text().split())
    assert importers == {"run", "robot", "dispatcher", "mission_planner"}


@pytest.fixture
def replay(recorded, tmp_path):
    """Returns the outcome, and whether the bag's module was imported."""

    def run(*options):
        environment = os.environ | {"IMPORT_LOG": str(tmp_path / "imports.txt")}
        arguments = recorded / "out", "--out", tmp_path / "again", *options
        done = fleetsense("replay", *arguments, env=environment, cwd=tmp_path)
        return done, (tmp_path / "imports.txt").exists()

    return run


def test_the_bag_is_rebuilt_and_shown_without_importing_its_code(replay, recorded, tmp_path):
    done, imported = replay("--publish", "--rate", 1000, "--dashboard", "127.0.0.1:0")
    assert (done.returncode, "Dashboard: http" in done.stdout, imported) == (0, True, False)
    assert read_rows(tmp_path / "again/events.csv") == read_rows(recorded / "out/events.csv")


def test_a_what_if_runs_the_bags_code_only_with_the_flag(replay, tmp_path):
    done, imported = replay("--what-if", "seed=2")
    assert (done.returncode, "add --allow-code" in done.stderr, imported) == (2, True, False)
    assert not (tmp_path / "again").exists()
    done, imported = replay("--what-if", "seed=2", "--allow-code")
    assert (done.returncode, imported) == (0, True)
    assert read_rows(tmp_path / "again/what-if/events.csv")[0]["status"] == "served"


def test_a_name_that_the_user_types_is_never_taken_from_the_bag(replay, tmp_path):
    changes = ["deploy.algorithm=none", "schedule.algorithm=anneal", "allocate.algorithm=search"]
    options = [f"--what-if={change}" for change in (*changes, "dispatch.algorithm=mine:dispatch")]
    done, imported = replay(*options)
    assert (done.returncode, "needs the module 'mine'" in done.stderr, imported) == (2, True, False)
    (tmp_path / "mine.py").write_text("def dispatch(p):\n    return [[] for _ in p.energy]")
    done, imported = replay(*options)
    assert (done.returncode, imported) == (0, False)
    assert read_rows(tmp_path / "again/what-if/events.csv")[0]["status"] == "pending"
