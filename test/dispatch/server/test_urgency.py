"""Priorities, deadlines and stays."""

import pytest
from support import at, settle

from fleetsense import InputError
from fleetsense.dispatch.algorithms import ALGORITHMS
from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.scenario import Event

HALL = {"size": [10, 3]}
ONE, PAIR = {"poses": [[3, 1]]}, {"poses": [[1, 1], [8, 2]]}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_higher_priority_goes_first_though_it_is_farther(simulate, algorithm):
    events = [at(1, 2, 1), at(1, 4.8, 1, priority=2), at(1, 3.5, 1, priority=1)]
    mission = simulate(field=HALL, robots=ONE, events=events, dispatch={"algorithm": algorithm})
    low, high, middle = settle(mission)
    assert 0 < high.served_at < middle.served_at < low.served_at


def test_an_urgent_event_takes_the_robot_of_a_lesser_one_which_is_served_later(simulate):
    events = [at(1, 4, 1, stay=60), at(20, 2, 1, priority=1)]
    mission = simulate(field=HALL, robots=ONE, events=events)
    lesser, urgent = settle(mission)
    assert urgent.served_at < 35 < 95 < lesser.served_at
    assert any("more urgent" in event.reason for event in mission.seen(EventStatus))


def test_no_robot_is_taken_off_its_event_while_another_is_idle(simulate):
    events = [at(1, 1.5, 1, stay=60), at(10, 2.5, 1, priority=1)]
    lesser, urgent = settle(simulate(field=HALL, robots=PAIR, events=events))
    assert (lesser.robot, urgent.robot) == ("robot1", "robot2")
    assert lesser.served_at < 70


def test_a_deadline_changes_the_order_of_a_route(simulate):
    events = [at(1, 2, 1), at(1, 6, 1, deadline=19)]
    near, due = settle(simulate(field=HALL, robots=ONE, events=events))
    assert (near.status, due.status) == (Status.SERVED, Status.SERVED)
    assert due.served_at <= 20 < near.served_at


def test_an_event_that_nobody_can_reach_in_time_is_refused_at_once(simulate):
    mission = simulate(field=HALL, robots=ONE, events=[at(1, 9, 1, deadline=20), at(1, 2, 1)])
    late, other = settle(mission)
    assert late.reason.startswith("too late")
    assert other.served_at == pytest.approx(mission.world.time, abs=1)
    assert other.served_at < 10


def test_a_deadline_passes_while_the_only_robot_is_busy(simulate):
    events = [at(1, 3, 1, stay=50), at(5, 4, 1, deadline=15)]
    stayed, late = settle(simulate(field=HALL, robots=ONE, events=events))
    assert (stayed.status, late.status) == (Status.SERVED, Status.REFUSED)
    assert late.reason.startswith("too late")


def test_a_deadline_is_for_arriving_not_for_the_stay(simulate):
    (event,) = settle(simulate(robots=ONE, events=[at(1, 4, 1, deadline=10, stay=30)]))
    assert event.status is Status.SERVED


def test_a_deadline_passes_when_the_robot_dies(simulate):
    faults = [{"at": 3, "kill": "robot1"}]
    (event,) = settle(simulate(robots=ONE, events=[at(1, 5, 1, deadline=20)], faults=faults))
    assert event.reason.startswith("too late")


@pytest.mark.parametrize("algorithm", ["endurance", "shortest"])
def test_no_event_waits_behind_a_long_stay_while_a_robot_idles(simulate, algorithm):
    events = [at(1, 2, 1, stay=200), at(1, 3, 1, stay=1)]
    mission = simulate(field=HALL, robots=PAIR, events=events, dispatch={"algorithm": algorithm})
    mission.run_to(40)
    assert mission.dispatcher.events["2"].status is Status.SERVED


def test_a_stay_that_no_battery_lasts_is_refused(simulate):
    (event,) = settle(simulate(robots=ONE, events=[at(1, 4, 1, stay=20_000)]))
    assert event.reason.startswith("no energy")


@pytest.mark.parametrize("wrong", [{"priority": 10**6}, {"deadline": -1}])
def test_bad_urgency_is_named(simulate, wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        simulate().dispatcher.raise_event("", (1, 1), 0, 0, **wrong)


def test_a_late_operator_keeps_the_deadline():
    assert Event("a", 10, (0, 0), deadline=30).time_left(now=25) == 15


@pytest.mark.parametrize(
    ("victim", "algorithm"), [("dispatcher", "endurance"), ("head1", "gridsd")]
)
@pytest.mark.parametrize(("killed_at", "stay"), [(30, 60), (6, 0)])
def test_a_deadline_that_was_met_survives_a_restart(simulate, victim, algorithm, killed_at, stay):
    faults, events = (
        [{"at": killed_at, "kill": victim, "down": 25}],
        [at(2, 4.5, 1, stay=stay, deadline=20)],
    )
    dispatch = {"algorithm": algorithm, "alpha": 10}
    (event,) = settle(simulate(robots=ONE, dispatch=dispatch, events=events, faults=faults))
    assert event.status is Status.SERVED


def test_a_deadline_that_was_met_does_not_hold_a_robot_from_an_urgent_event(simulate):
    events = [at(2, 4, 1, stay=60, deadline=20), at(30, 5, 1, priority=5)]
    lesser, urgent = settle(simulate(robots=ONE, events=events))
    assert 0 < urgent.served_at < 40 < lesser.served_at
