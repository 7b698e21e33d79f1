"""The dispatcher's protocol, with real robots in the simulator."""

import math

import numpy as np
import pytest
from support import at, box, settle

from fleetsense import InputError
from fleetsense.core.protocol import Stage
from fleetsense.dispatch.messages import EventStatus, Order, Progress, Status
from fleetsense.fleet import builders
from fleetsense.scenario import Event

HALL = {"size": [10, 3]}
PAIR = {"poses": [[1, 1], [5, 2]]}


@pytest.mark.parametrize("radio", [{}, {"loss": 0.3}])
def test_more_events_than_robots_are_each_served_once(simulate, radio):
    places = np.random.default_rng(0).uniform((0.5, 0.5), (9.5, 2.5), (9, 2)).tolist()
    keys = {"field": HALL, "robots": PAIR, "dispatch": {"algorithm": "centralsd"}}
    mission = simulate(**keys, radio=radio, events=[at(3, *p) for p in places])
    events = settle(mission)
    assert {event.robot for event in events} == {"robot1", "robot2"}
    served = [event.id for event in mission.seen(EventStatus) if event.status is Status.SERVED]
    assert sorted(served) == list("123456789")


def test_a_dead_robots_whole_route_goes_to_another(simulate):
    events = [at(1, 1.5, 1), at(1, 8, 2), at(1, 8.5, 2), at(1, 9, 2)]
    mission = simulate(field=HALL, robots=PAIR, events=events, faults=[{"at": 5, "kill": "robot2"}])
    assert {(e.status, e.robot) for e in settle(mission)} == {(Status.SERVED, "robot1")}


def test_an_unreachable_event_is_refused_and_holds_nothing_up(simulate):
    field = HALL | {"obstacles": [box(8, 0, 8.2, 3)]}
    events = [at(1, 9, 1), at(1, 8.1, 1), at(1, 50, 1), at(1, 2, 1)]
    *refused, served = settle(simulate(field=field, robots=PAIR, events=events))
    assert all(e.status is Status.REFUSED and "unreachable" in e.reason for e in refused)
    assert served.status is Status.SERVED


def test_an_event_beyond_every_battery_is_refused(simulate):
    robots = {"poses": [[1, 1]], "capacity": 40, "idle_watts": 0}
    far, near = settle(simulate(field=HALL, robots=robots, events=[at(1, 9, 1), at(1, 3, 1)]))
    assert (far.status, near.status) == (Status.REFUSED, Status.SERVED)
    assert "no energy" in far.reason


def test_an_event_whose_robot_runs_out_on_the_way_is_refused_for_energy(simulate):
    mission = simulate(field=HALL, robots={"poses": [[1, 1]]}, events=[at(1, 9, 1)])
    mission.run_to(5)
    mission.world.bodies["robot1"].energy = mission.scenario.robots.reserve
    assert settle(mission)[0].reason.startswith("no energy")


def test_events_stay_pending_when_every_robot_is_dead(simulate):
    faults = [{"at": 2, "kill": "robot1"}]
    mission = simulate(robots={"count": 1}, events=[at(1, 5, 3)], faults=faults)
    mission.run_to(30)
    event = mission.dispatcher.events["1"]
    assert (event.status, event.robot, event.reason) == (Status.PENDING, "", "robot1 failed")


def test_a_robot_stays_as_long_as_asked(simulate):
    (event,) = settle(simulate(robots={"poses": [[1, 1]]}, events=[at(1, 1, 1, stay=20)]))
    assert 21 <= event.served_at < 23


def test_cancelling_stops_the_robot(simulate):
    mission = simulate(field=HALL, robots={"poses": [[1, 1]]}, events=[at(1, 9, 1)])
    mission.run_until(lambda: mission.position("robot1")[0] > 2)
    mission.dispatcher.cancel("1", mission.network.now)
    mission.run_to(30)
    assert mission.dispatcher.events["1"].status is Status.CANCELLED
    assert mission.position("robot1")[0] < 2.3


def test_an_id_names_one_event(simulate):
    mission = simulate(events=[at(99, 1, 1, id="later")])
    with pytest.raises(InputError, match="belongs to another event"):
        mission.raise_event(Event("later", 0, (4, 3)))
    for _ in range(2):
        mission.raise_event(Event("door", 0, (3, 3)))
    assert len(mission.seen(EventStatus)) == 1
    with pytest.raises(InputError, match="belongs to another event"):
        mission.raise_event(Event("door", 0, (4, 3)))
    with pytest.raises(InputError, match="finite"):
        mission.raise_event(Event("", 0, (math.nan, 3)))


def test_an_old_report_does_not_serve_a_new_event_of_the_same_name(simulate):
    """A restarted dispatcher hands out the same ids again."""
    server = builders.dispatcher(simulate().scenario)
    server.raise_event("", (3, 3), 0, now=100)
    old = Progress("robot1", "robot1", 1, (1, 1), 1e3, 50_000, "live1", Stage.DONE, done_at=60)
    server.receive(old, 100)
    orders = [message for message in server.wake(101) if isinstance(message, Order)]
    assert server.events["live1"].status is Status.PENDING
    assert (orders[-1].event_id, orders[-1].number > 50_000) == ("live1", True)
