"""Patrols, in missions and in their parts."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from roving import Roving
from scipy.spatial.distance import cdist
from support import at, box, read_rows

from fleetsense import Field, InputError, load_scenario, run_deployment
from fleetsense.core.health import Alarm, Health
from fleetsense.core.state import Activity
from fleetsense.deploy.patrol.checkpoints import Checkpoints, PatrolSettings
from fleetsense.deploy.patrol.messages import PatrolBeacon, Patroller, PatrolStatus
from fleetsense.deploy.patrol.tour import shortest_round
from fleetsense.fleet import builders
from fleetsense.record.folder import read_summary
from fleetsense.record.patrol_waits import PatrolWaits
from fleetsense.record.truth import GroundTruth, TruePose
from fleetsense.view.mission_log import MissionLog
from fleetsense.view.summary import headlines

RING = [[1, 1], [5, 3], [3, 1], [1, 3], [5, 1], [3, 3]]
LAP = 12 / 0.22
PATROL = {"deploy": {"algorithm": "patrol", "absence": 30}, "patrol": {"points": RING}}


@pytest.fixture
def roving(write_scenario):
    def start(count=3, **keys):
        return Roving(load_scenario(write_scenario(**{"robots": {"count": count}} | PATROL | keys)))

    return start


def longest_wait(fleet, seconds, points=RING):
    """Of the waits that end in, or last through, so many seconds from now."""
    since = fleet.now
    fleet.run(seconds)
    left_at, longest = np.zeros(len(points)), 0.0
    for time, places in fleet.track:
        longest = max(longest, (time - left_at.min()) * (time > since))
        left_at[cdist(list(places.values()), points).min(axis=0) < 0.2] = time
    return longest


def test_the_round_is_the_shortest():
    for seed in range(3):
        places = np.random.default_rng(seed).uniform(0, 20, (8, 2))
        table = cdist(places, places)
        rounds = np.array([(0, *rest) for rest in permutations(range(1, 8))])
        order = shortest_round(table)
        assert sorted(order) == list(range(8))
        least = table[rounds, np.roll(rounds, 1, axis=1)].sum(axis=1).min()
        assert table[order, np.roll(order, 1)].sum() == pytest.approx(least, abs=0.05)


@pytest.mark.parametrize("radio", [{}, {"range": 3.5, "loss": 0.3}], ids=["ideal", "poor"])
def test_the_robots_close_up_for_one_that_fails_and_take_it_back(roving, radio):
    fleet = roving(radio=radio)
    fleet.run(1.5 * LAP)
    assert longest_wait(fleet, LAP) < 1.15 * LAP / 3
    fleet.kill("robot1")
    fleet.run(3.5 * LAP if radio else 1.5 * LAP)
    assert longest_wait(fleet, LAP) < 1.15 * LAP / 2
    fleet.restart("robot1")
    assert longest_wait(fleet, 2 * LAP) < 1.15 * LAP / 2
    assert longest_wait(fleet, LAP) < 1.15 * LAP / 3


def test_robots_that_joined_at_one_point_unheard_spread_out_once_they_hear(roving):
    fleet = roving()
    fleet.is_jammed = True
    fleet.run(8)
    fleet.is_jammed = False
    fleet.run(2 * LAP)
    assert longest_wait(fleet, LAP) < 1.15 * LAP / 3


@pytest.mark.parametrize("away", [Activity.RECHARGE, Activity.EVENT, Activity.STOPPED])
def test_the_others_cover_for_a_robot_that_stays_away(roving, away):
    fleet = roving()
    fleet.run(LAP)
    fleet.drivers["robot2"].activity = away
    fleet.run(2 * LAP)
    assert longest_wait(fleet, LAP) < 1.15 * LAP / 2
    fleet.drivers["robot2"].activity = Activity.POST
    fleet.run(2 * LAP)
    assert longest_wait(fleet, LAP) < 1.15 * LAP / 3


def test_a_robot_that_was_briefly_at_an_event_skips_no_point(roving):
    fleet = roving()
    fleet.run(2 * LAP)
    fleet.drivers["robot2"].activity = Activity.EVENT
    fleet.run(5)
    fleet.drivers["robot2"].activity = Activity.POST
    assert longest_wait(fleet, LAP) < 1.1 * LAP / 3 + 5


def test_a_blocked_point_holds_up_no_other_and_its_wait_is_reported(roving):
    fleet = roving()
    fleet.blocked = [(5.0, 3.0)]
    fleet.run(2 * LAP)
    assert longest_wait(fleet, LAP, [p for p in RING if p != [5, 3]]) < 1.3 * LAP / 3
    status = [m for m in fleet.at_base if isinstance(m, PatrolStatus)][-1]
    waits = dict(zip(status.points, status.waits, strict=True))
    assert waits.pop((5, 3)) == status.time
    assert max(waits.values()) < 1.5 * status.interval


@pytest.mark.parametrize("points", [[[4, 2]], [[4, 2], [2, 3]]])
def test_with_a_robot_for_each_point_they_stand_there_and_a_spare_takes_over(roving, points):
    fleet = roving(patrol={"points": points})
    fleet.run(40)
    assert longest_wait(fleet, 5, points) < 1
    fleet.kill("robot1")
    fleet.run(45)
    assert longest_wait(fleet, 5, points) < 1


def test_robots_on_separate_floors_each_patrol_their_own(roving):
    field = {"size": [6, 4], "obstacles": [box(3.9, 0, 4.1, 4)]}
    fleet = roving(field=field, robots={"poses": [[1, 2], [5, 2]]})
    fleet.run(LAP)
    assert longest_wait(fleet, LAP) < 1.1 * 8 / 0.22


def test_a_beacon_from_a_wrong_clock_or_another_patrol_is_not_believed(write_scenario):
    log = builders.patrol_log(load_scenario(write_scenario(**PATROL)))
    log.wake(0.0)
    robots = (Patroller("robot1", 1e9, (1, 1), interval=7),)
    log.receive(PatrolBeacon("robot1", robots, (1e9,) * 5 + (9.0,)), 10.0)
    log.receive(PatrolBeacon("robot1", robots, (10.0,) * 4), 10.0)
    (status,) = log.wake(10.0)
    assert (status.waits, status.interval) == ((10,) * 5 + (1,), 0)


def test_the_whole_floor_includes_a_room_that_the_lattice_misses():
    walls = [box(0, 0.9, 2, 1), box(2.6, 0.9, 8, 1), box(4, 0, 8, 0.9)]
    roadmap = Field.rectangle(8, 8, walls).roadmap(0.17)
    points = np.array(Checkpoints(roadmap, PatrolSettings(spacing=3)).points)
    assert len(points) < 14
    for place in roadmap.space.lattice(0.5):
        seen = points[roadmap.space.in_sight(place, points)]
        assert cdist([place], seen).min(initial=math.inf) < 3


def test_neither_a_robot_behind_a_wall_nor_a_dead_one_visits_a_point(write_scenario):
    field = {"size": [6, 4], "obstacles": [box(3, 0, 3.1, 3)]}
    keys = PATROL | {"field": field, "patrol": {"points": [[2.7, 1], [3.5, 1]], "reach": 1}}
    waits = PatrolWaits(load_scenario(write_scenario(**keys)))
    truth = GroundTruth(5.0, (TruePose("robot1", (3.4, 1.0), 0.0, 1.0, 0),))
    assert waits.add(truth) == [["5.0", "2", "3.5", "1.0", "5.0"]]
    waits.add(Alarm(5.0, "robot1", Health.FAILED, "silent"))
    waits.add(replace(truth, time=50.0))
    assert [point["longest_wait"] for point in waits.summary()["points"]] == [50, 45]


def test_a_mission_patrols_without_halting_yields_to_an_event_and_reports(simulate, tmp_path):
    mission = simulate(**PATROL, events=[at(75, 3, 2)], duration=110)
    mission.run()
    mission.assert_nothing_touched()
    log = MissionLog(mission.scenario, tmp_path, quiet=True)
    for message in mission.observed:
        if isinstance(message, MissionLog.listens):
            log.record(message)
    log.close()
    summary, visits = read_summary(tmp_path), read_rows(tmp_path / "patrol.csv")
    assert summary["events"]["served"] == 1
    assert summary["distance"] > 0.75 * 2 * 0.22 * 110
    settled = [float(row["wait"]) for row in visits if 50 < float(row["time"]) < 75]
    assert settled == pytest.approx([LAP / 2] * len(settled), rel=0.15)
    patrol = summary["patrol"]
    assert sum(point["visits"] for point in patrol["points"]) == len(visits) > 15
    assert patrol["longest_wait"] >= max(float(row["wait"]) for row in visits)
    assert headlines(summary)["Patrol"].startswith("6 of 6 points visited")
    live = mission.seen(PatrolStatus)[-1]
    assert live.waits == pytest.approx([p["waiting"] for p in patrol["points"]], abs=5)


@pytest.mark.parametrize(
    ("patrol", "message"),
    [
        ({"points": [[1, 1], [9, 1]]}, r"points\[1\]: no robot can get there; .* \[5.8"),
        ({"points": []}, "has 0 entries"),
        ({"points": [[1, 1]], "spacing": 2}, "spacing: is for the whole floor"),
        ({"reach": 0}, "reach"),
    ],
)
def test_a_bad_patrol_is_explained(write_scenario, patrol, message):
    with pytest.raises(InputError, match=message):
        load_scenario(write_scenario(**PATROL | {"patrol": patrol}))


def test_points_with_another_algorithm_get_a_warning(write_scenario):
    (warning,) = load_scenario(write_scenario(patrol={"points": RING})).warnings
    assert "add deploy: {algorithm: patrol}" in warning


def test_run_deployment_refuses_what_never_rests():
    with pytest.raises(InputError, match="never comes to rest"):
        run_deployment("patrol", Field.rectangle(5, 5), [(1, 1)])
