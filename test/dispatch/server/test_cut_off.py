"""A robot that is cut off keeps its event only while it could still be at work on it."""

from support import at, settle

from fleetsense.core.health import Alarm, Condition
from fleetsense.dispatch.messages import EventStatus, Status


def test_a_robot_that_dies_at_the_edge_of_range_loses_its_event_when_it_is_overdue(simulate):
    """The cause of the breach in seed 50991: it held the event for all of `cut_off_for`."""
    mission = simulate(
        base=[0.5, 2],
        radio={"range": 4},
        robots={"poses": [[3.5, 2], [0.5, 0.5]]},
        dispatch={"algorithm": "shortest"},
        events=[at(1, 4.2, 2, stay=6)],
        faults=[{"at": 6, "kill": "robot1"}],
    )
    (event,) = settle(mission)
    assert mission.seen(Alarm)[-1].condition is Condition.CUT_OFF
    assert (event.status, event.robot) == (Status.SERVED, "robot2")
    assert event.served_at < 90


def test_one_that_is_on_a_long_errand_out_of_range_keeps_it(simulate):
    mission = simulate(
        field={"size": [12, 3]},
        base=[0.5, 2],
        radio={"range": 3},
        robots={"poses": [[2.5, 2], [0.5, 0.5]]},
        dispatch={"algorithm": "shortest"},
        events=[at(1, 9, 2, stay=30)],
    )
    (event,) = settle(mission)
    assert Condition.CUT_OFF in {alarm.condition for alarm in mission.seen(Alarm)}
    assert event.status is Status.SERVED
    assert {status.robot for status in mission.seen(EventStatus)} == {"", "robot1"}
