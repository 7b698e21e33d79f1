"""The settings for top speed and clearances."""

import numpy as np
import pytest
from support import at, box, least_separation, settle

from fleetsense import load_scenario
from fleetsense.core.errors import InputError
from fleetsense.dispatch.messages import Status
from fleetsense.record.truth import GroundTruth


def track(mission):
    truths = mission.seen(GroundTruth)
    return np.array([[robot.position for robot in truth.robots] for truth in truths])


def test_the_slowest_robot_serves_what_it_can_and_dispatch_knows_what_it_cannot(simulate):
    robots = {"poses": [[1, 2, 3]], "max_speed": 0.05, "max_turn_rate": 0.3}
    mission = simulate(robots=robots, events=[at(0, 2.5, 2), at(0, 5, 2, deadline=40)])
    near, urgent = settle(mission)
    assert (near.status, urgent.status) == (Status.SERVED, Status.REFUSED)
    assert 29 < near.served_at < 45
    assert np.linalg.norm(np.diff(track(mission), axis=0), axis=-1).max() < 0.00501


def test_a_robot_keeps_its_clearance_from_walls_and_still_serves_an_event_in_a_corner(simulate):
    field = {"size": [5, 3], "obstacles": [box(2, 0, 2.4, 1.5)]}
    robots = {"poses": [[1, 1]], "wall_clearance": 0.4}
    mission = simulate(field=field, robots=robots, events=[at(0, 4.95, 0.05)])
    assert settle(mission)[0].status is Status.SERVED
    assert mission.scenario.field.clearance(track(mission)[:, 0]).min() > 0.11 + 0.37


def test_a_robot_keeps_its_clearance_from_a_box(simulate):
    robots = {"poses": [[1, 2]], "wall_clearance": 0.4}
    mission = simulate(robots=robots, events=[at(0, 5, 2)], world={"boxes": [[3, 2, 0.2]]})
    assert settle(mission)[0].status is Status.SERVED
    assert np.linalg.norm(track(mission)[:, 0] - (3, 2), axis=1).min() > 0.1 + 0.11 + 0.3


def test_robots_pass_each_other_at_their_clearance(simulate):
    robots = {"poses": [[1, 2], [3, 2]], "robot_clearance": 0.6}
    mission = simulate(robots=robots, events=[at(0, 3, 2, stay=40), at(3, 5, 2)])
    mission.run_until(lambda: mission.position("robot1")[0] > 4.8)
    assert least_separation(track(mission)) > 2 * 0.11 + 0.5


def test_robots_that_start_within_their_clearances_still_get_away(simulate):
    robots = {"poses": [[0.3, 0.3], [0.9, 0.3]], "wall_clearance": 0.3, "robot_clearance": 0.6}
    mission = simulate(robots=robots, events=[at(0, 0.6, 2), at(0, 3, 0.6)], duration=60)
    assert [event.status for event in settle(mission)] == [Status.SERVED] * 2


@pytest.mark.parametrize(
    ("setting", "cure"),
    [
        ({"max_speed": 0.5}, "for a burger; use 0.05 to 0.22"),
        ({"max_speed": 0.001}, "use 0.05 to 0.22"),
        ({"wall_clearance": 0}, "use 0.06 to 1"),
    ],
)
def test_a_limit_that_the_robot_cannot_keep_is_refused(write_scenario, setting, cure):
    with pytest.raises(InputError, match=cure):
        load_scenario(write_scenario(robots={"count": 1, **setting}))
