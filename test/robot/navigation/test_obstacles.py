"""A robot among things that the map does not show."""

import math

import pytest
from support import at, box, settle

from fleetsense.dispatch.messages import Status

ONE = {"poses": [[1, 2, 0]]}
WALL = {"size": [6, 4], "obstacles": [box(3, 0, 3.1, 1.5), box(3, 2.5, 3.1, 4)]}
DOOR = {"from": [3.05, 1.5], "to": [3.05, 2.5]}


def stand_somebody(mission, place, until):
    (person,) = mission.world.crowd._people
    person.position, person.stands_until = place, until


def served(mission):
    (event,) = settle(mission)
    assert event.status is Status.SERVED
    assert not mission.world.bodies["robot1"].contacts
    return event.served_at - event.time


def test_a_box_is_passed_without_a_halt(simulate):
    keys = {"robots": ONE, "events": [at(1, 5, 2)]}
    with_it = served(simulate(**keys, world={"boxes": [[3, 2]], "lidar_noise": 0.01}))
    assert with_it < served(simulate(**keys)) + 1.5


def test_an_event_under_a_box_is_served_from_beside_it(simulate):
    mission = simulate(robots=ONE, events=[at(1, 4, 2)], world={"boxes": [[4, 2]]})
    assert served(mission) < 30
    assert math.dist(mission.position("robot1"), (4, 2)) < 0.5


def test_an_event_just_behind_a_shut_door_is_not_served_through_it(simulate):
    world = {"doors": [DOOR | {"open": 60}]}
    assert served(simulate(field=WALL, robots=ONE, events=[at(1, 3.2, 2)], world=world)) > 59


def test_a_robot_waits_for_somebody_in_the_only_door(simulate):
    mission = simulate(field=WALL, robots=ONE, events=[at(1, 5, 2)], world={"people": 1})
    stand_somebody(mission, (3.05, 2), until=25)
    assert 25 < served(mission) < 25 + 20


@pytest.mark.parametrize(("until", "most"), [(4, 25), (math.inf, 40)])
def test_a_detour_round_somebody_ends_when_they_leave(simulate, until, most):
    field = {"size": [6, 7], "obstacles": [box(3, 0, 3.1, 1.5), box(3, 2.5, 3.1, 4.5)]}
    mission = simulate(field=field, robots=ONE, events=[at(1, 5, 2)], world={"people": 1})
    stand_somebody(mission, (3.05, 2), until)
    mission.world.crowd.send_home()
    assert most - 15 < served(mission) < most
