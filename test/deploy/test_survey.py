"""Surveys."""

import numpy as np
import pytest
from roving import Roving
from scipy.spatial.distance import cdist
from support import at, box

from fleetsense import Field, load_scenario
from fleetsense.core.protocol import BASE
from fleetsense.core.state import Activity
from fleetsense.deploy.survey.coverage import Coverage
from fleetsense.deploy.survey.messages import SurveyBeacon, pack, unpack
from fleetsense.dispatch.messages import Status
from fleetsense.measurements.messages import QuantityMap, Reading
from fleetsense.record.truth import GroundTruth

SURVEY = {"deploy": {"algorithm": "survey"}, "measurements": {"gas": {"half_life": 120}}}
FLOOR = np.mgrid[0.3:6:0.2, 0.3:4:0.2].reshape(2, -1).T
NEAR = 1.2
"""Metres from a track. Robots that stood at the best posts would leave 2.2."""


@pytest.fixture
def roving(write_scenario):
    return lambda **keys: Roving(load_scenario(write_scenario(**SURVEY | keys)))


def places(fleet, seconds, robot=None):
    first = len(fleet.track)
    fleet.run(seconds)
    steps = fleet.track[first:]
    return np.array([xy for _, step in steps for n, xy in step.items() if robot in (None, n)])


def farthest_from(track):
    return cdist(FLOOR, track).min(axis=1).max()


@pytest.mark.parametrize("radio", [{}, {"range": 3, "loss": 0.3}], ids=["ideal", "poor"])
def test_robots_share_the_floor_and_one_alone_takes_all_of_it(roving, radio):
    fleet = roving(radio=radio)
    track = places(fleet, 80)
    assert farthest_from(track) < NEAR
    assert np.median(np.linalg.norm(track[::2] - track[1::2], axis=1)) > 2
    fleet.kill("robot2")
    assert farthest_from(places(fleet, 160)) < NEAR
    fleet.restart("robot2")
    assert np.ptp(places(fleet, 40, "robot2"), axis=0).max() > 2


def test_ground_that_a_silent_sensor_passed_is_still_surveyed(roving):
    fleet = roving()
    fleet.drivers["robot2"].measures = False
    assert farthest_from(places(fleet, 160, "robot1")) < NEAR
    assert np.ptp(places(fleet, 60, "robot2"), axis=0).max() > 2


def test_a_robot_at_a_dock_is_given_no_goal(roving):
    fleet = roving()
    fleet.run(10)
    driver = fleet.drivers["robot1"]
    driver.activity, post = Activity.RECHARGE, driver.post
    fleet.run(60)
    assert driver.post is post
    driver.activity = Activity.POST
    fleet.run(1)
    assert driver.post is not post


def test_robots_go_more_where_the_mappers_map_is_less_certain(roving):
    fleet = roving()
    deviation = np.tile(np.float32([1, 1, 1, 1, 5, 5]), 4)
    told = QuantityMap(0, "gas", "", (0, 0), 1.0, 6, deviation, deviation, 0.1, 10)
    fleet.is_jammed = True
    fleet.run(1)
    fleet.network.deliver(fleet.network.hosts[BASE], told)
    fleet.is_jammed = False
    assert (places(fleet, 120)[:, 0] > 4).mean() > 0.5


def test_a_reading_tells_little_of_the_other_side_of_a_wall():
    coverage = Coverage(Field.rectangle(6, 4, [box(2.95, 0, 3.05, 3.4)]), half_life=100)
    coverage.count((Reading(1, "robot1", "gas", (2.7, 0.5), 0.0),))
    cells = coverage.grid.cells([(2.7, 0.5), (2.1, 0.5), (3.3, 0.5)])
    here, beside, behind = coverage.variances(coverage.measured)[cells]
    assert here < beside / 3 < behind / 9


def test_news_that_comes_round_again_is_counted_once_and_fades():
    coverage = Coverage(Field.rectangle(6, 4), half_life=100)
    coverage.fade(0)
    coverage.count(tuple(Reading(n / 10, "robot1", "gas", (1, 1), 0.0) for n in range(71)))
    for _ in range(3):
        coverage.hear(SurveyBeacon("robot2", (), pack(unpack(pack(coverage.measured)))), 0)
    assert not coverage.hear(SurveyBeacon("robot2", (), bytes([255] * 3)), 0)
    coverage.fade(100)
    assert coverage.measured.sum() == pytest.approx(4)


def test_a_mission_surveys_two_rooms_without_halting_and_yields_to_an_event(simulate):
    field = {"size": [6, 4], "obstacles": [box(2.95, 0, 3.05, 3.2)]}
    gas = {"simulate": {"sources": [{"x": 5, "y": 1, "peak": 4}]}}
    keys = SURVEY | {"measurements": {"gas": gas}}
    mission = simulate(**keys, field=field, events=[at(20, 1, 1)], duration=100)
    mission.run()
    mission.assert_nothing_touched()
    assert mission.dispatcher.events["1"].status is Status.SERVED
    track = np.array([[r.position for r in truth.robots] for truth in mission.seen(GroundTruth)])
    assert np.linalg.norm(np.diff(track, axis=0), axis=2).sum() > 0.8 * 2 * 0.22 * 100
    mean, _ = mission.mapper.maps["gas"].estimate().at([(5, 1), (1, 1)])
    assert mean == pytest.approx([4, 0.3], abs=0.7)
