"""The operator's stop, in the simulator."""

import math

import numpy as np
import pytest
from support import at, settle

from fleetsense.core.errors import FleetError
from fleetsense.core.protocol import SINK
from fleetsense.core.state import FleetStop
from fleetsense.dispatch.messages import Status
from fleetsense.sim.storm import Noise, Partition, Storm


@pytest.fixture
def mission(simulate):
    """Two robots on their way to far events."""
    robots = {"poses": [[1, 1, 0], [1, 3, 0]]}
    mission = simulate(field={"size": [20, 4]}, robots=robots, events=[at(1, 15, 1), at(1, 15, 3)])
    mission.run_to(5)
    return mission


def moves(mission, robot, seconds=8):
    """Whether it drives in the next seconds, after one to brake."""
    mission.run_to(mission.world.time + 1)
    before = mission.position(robot)
    mission.run_to(mission.world.time + seconds)
    return math.dist(before, mission.position(robot)) > 0


def test_robots_stand_and_keep_their_events_until_the_fleet_resumes(mission):
    mission.stop_fleet(True)
    assert not moves(mission, "robot1", seconds=40)
    mission.stop_fleet(False)
    assert [event.status for event in settle(mission)] == [Status.SERVED] * 2


def test_a_robot_that_restarts_is_stopped_again(mission):
    mission.stop_fleet(True)
    mission.run_to(6)
    mission.restart("robot1")
    assert not moves(mission, "robot1")


def test_a_new_sink_learns_of_the_stop_from_a_robot_and_passes_it_on(mission):
    mission.stop_fleet(True)
    mission.run_to(6)
    mission.kill(SINK)
    mission.restart("robot1")
    assert moves(mission, "robot1")
    mission.restart(SINK)
    mission.run_until(lambda: len(mission.seen(FleetStop)) == 2)
    assert not moves(mission, "robot1")


def test_a_resume_given_to_a_new_sink_is_not_undone_by_a_robots_old_report(mission):
    mission.stop_fleet(True)
    mission.run_to(8)
    mission.restart(SINK)
    mission.network.storm = split_off("robot2", until=math.inf)
    # The link is down one way only, so the robot goes on reporting that it is held.
    mission.network.storm.parts = lambda first, second, now: (first, second) == ("base", "robot2")
    mission.stop_fleet(False)
    assert moves(mission, "robot1")
    assert [stop.stopped for stop in mission.seen(FleetStop)] == [True, False]


def test_a_robot_beyond_a_partition_stops_once_it_heals(mission):
    mission.network.storm = split_off("robot1", until=15)
    mission.stop_fleet(True)
    assert moves(mission, "robot1")
    mission.run_to(15)
    assert not moves(mission, "robot1")


def test_with_no_sink_the_command_fails(mission):
    mission.kill(SINK)
    with pytest.raises(FleetError, match="no sink"):
        mission.stop_fleet(True)


def split_off(robot, until):
    calm = Noise(0, 0, lost=0, doubled=0, late=0, most_delay=0)
    return Storm([Partition(0, until, frozenset([robot]))], calm, np.random.default_rng(0))
