"""Events behind a shut door."""

import numpy as np
import pytest
from support import at, box, settle

from fleetsense.core.backoff import pause_after
from fleetsense.dispatch.messages import EventStatus, Status

ONE_DOOR = {"size": [4, 3], "obstacles": [box(1.9, 0, 2.1, 1), box(1.9, 2, 2.1, 3)]}


@pytest.fixture
def behind_a_door(simulate):
    def start(opens_at, events=None, poses=((1, 1.5),), **keys):
        return simulate(
            field=ONE_DOOR,
            robots={"poses": [list(pose) for pose in poses]},
            world={"doors": [{"from": [2, 1], "to": [2, 2], "shut": 0, "open": opens_at}]},
            events=events or [at(1, 3, 1.5)],
            **keys,
        )

    return start


def tries(mission):
    return sum(bool(status.robot) for status in mission.seen(EventStatus))


@pytest.mark.parametrize("algorithm", ["endurance", "gridsd"])
def test_an_event_waits_for_the_door_even_across_a_restart(behind_a_door, algorithm):
    faults = [{"at": 45, "kill": "dispatcher"}]
    mission = behind_a_door(70, dispatch={"algorithm": algorithm}, faults=faults)
    mission.run_to(68)
    event = mission.dispatcher.events["1"]
    assert event.status is Status.PENDING
    assert event.reason.startswith("blocked: ")
    assert 2 <= tries(mission) <= 8
    (event,) = settle(mission)
    assert (event.status, event.reason) == (Status.SERVED, "")
    assert event.served_at < 70 + 35


def test_the_pauses_grow_and_leave_time_to_drive_after_three_minutes():
    pauses = [pause_after(seconds) for seconds in (0, 30, 180, 1800)]
    assert (np.diff(pauses) > 0).all()
    assert pauses[2] < 30
    assert pause_after(1e6) == 300


def test_only_a_deadline_or_the_patience_ends_the_wait(behind_a_door):
    events = [at(1, 3, 1.5, deadline=25), at(1, 3, 2), at(20, 1, 0.5)]
    late, given_up, free = settle(behind_a_door(1000, events, dispatch={"patience": 50}))
    assert late.reason.startswith("too late")
    assert given_up.reason.startswith("unreachable")
    assert "50 s" in given_up.reason
    assert free.status is Status.SERVED


def test_a_robot_on_the_other_side_is_sent_without_a_pause(behind_a_door):
    mission = behind_a_door(1000, [at(1, 2.7, 1.5)], poses=[(1.5, 1.5), (3.7, 0.3)])
    (event,) = settle(mission)
    assert (event.status, event.robot) == (Status.SERVED, "robot2")


def test_a_try_takes_the_only_robot_from_a_less_urgent_stay(behind_a_door):
    events = [at(1, 3, 1.5, priority=1), at(2, 1.6, 0.2, stay=1000)]
    mission = behind_a_door(50, events)
    mission.run_to(12)
    assert mission.dispatcher.events["1"].reason == "blocked: robot1 is looking for a way"
    mission.run_until(lambda: mission.dispatcher.events["1"].status is Status.SERVED)
    assert mission.world.time < 50 + 25
