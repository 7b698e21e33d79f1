"""An id that is used again is a repeat, a new event or refused by name, and never dropped."""

from contextlib import closing
from dataclasses import replace

import pytest
from support import at, settle

from fleetsense.dispatch.messages import EventStatus, Status, Stimulus, WatchRequest
from fleetsense.dispatch.server.event_table import RECENT_EVENTS
from fleetsense.fleet import builders
from fleetsense.record.journal import Journal

ASKED = Stimulus("door", (2.0, 2.0), stay=1.0, deadline=100.0)


def start(scenario, journal, now):
    server = builders.dispatcher(scenario)
    server.resume(journal.current(), journal.save, now, journal)
    return server


def churn(server, count, now):
    for _ in range(count):
        server.cancel(server.raise_event("", (1.0, 1.0), 0, now).id, now)
    server.flush()


@pytest.fixture
def journal():
    with closing(Journal(None)) as journal:
        yield journal


def test_only_the_same_request_repeats_a_pending_event(simulate, journal):
    server = start(simulate().scenario, journal, 0)
    first = server.request(ASKED, 0)
    assert server.request(ASKED, 30) == server.request(replace(ASKED, deadline=70), 30) == first
    for change in ({"position": (2.0, 2.1)}, {"stay": 2}, {"priority": 1}, {"deadline": 9}):
        assert "'door' belongs to another" in server.request(replace(ASKED, **change), 30).reason
    assert journal.events() == [first]


def test_an_ended_id_is_refused_across_restarts_until_it_is_pruned(simulate, journal):
    scenario = simulate(records={"keep": 1000}).scenario
    server = start(scenario, journal, 0)
    server.cancel(server.request(ASKED, 0).id, 1)
    churn(server, RECENT_EVENTS + 100, 2)
    server = start(scenario, journal, 3)
    assert "door" not in server.events
    assert "'door' belongs to an event that was cancelled" in server.request(ASKED, 3).reason
    churn(server, 100, 2000)
    again = server.request(ASKED, 2001)
    assert (again.status, again.time) == (Status.PENDING, 2001)


def test_memory_and_journal_stay_level_and_no_made_up_id_comes_twice(simulate, journal):
    rounds = [{"id": "round", "x": 1, "y": 1, "every": 86400}]
    scenario = simulate(records={"keep": 100}, events=rounds).scenario
    server = start(scenario, journal, 0)
    server.raise_recurring(0)
    server.keep_watches(WatchRequest(((3.0, 3.0),)), 0)
    for event_id in ("round@1", "watch#1"):
        server.cancel(event_id, 0)
    for hour in range(1, 5):
        churn(server, 400, hour * 3600)
        server = start(scenario, journal, hour * 3600)
    assert len(server.events) <= RECENT_EVENTS + 100
    assert len(journal.events()) <= RECENT_EVENTS + 500
    assert server.raise_event("", (1.0, 1.0), 0, 86400).id == "live1601"
    server.raise_recurring(86400)
    assert server.events["round@2"].time == 86400
    assert "dispatcher's" in server.request(replace(ASKED, id="round@3"), 86400).reason


def test_a_goal_that_a_restart_broke_off_learns_its_ending_once(simulate, journal):
    scenario = simulate().scenario
    start(scenario, journal, 0).request(ASKED, 0)
    server = start(scenario, journal, 5)
    server.cancel("door", 6)
    assert server.follow_again(ASKED, 7).status is Status.CANCELLED
    assert server.follow_again(ASKED, 8) is None


@pytest.mark.parametrize("algorithm", ["endurance", "gridsd"])
def test_a_sensor_that_reboots_and_counts_again_has_each_event_served(simulate, algorithm):
    mission = simulate(
        robots={"poses": [[1, 1]]},
        deploy={"algorithm": "none"},
        sensors={"positions": [[2, 2]], "range": 4},
        dispatch={"algorithm": algorithm},
        events=[at(1, 1.5, 1, id="1")],
    )
    settle(mission)
    (name,) = mission.scenario.sensor_places
    mission.run_to(20)
    mission.restart(name)
    for place in ((1.5, 1.0), (1.5, 1.0), (1.0, 2.5)):
        mission.network.deliver(mission.network.hosts[name], Stimulus("1", place))
    events = mission.dispatcher.events
    mission.run_until(lambda: sum(e.status is Status.SERVED for e in events.values()) == 3)
    mission.run_to(mission.world.time + 5)
    assert sorted(event.position for event in events.values()) == [(1, 2.5), (1.5, 1), (1.5, 1)]
    assert {event.id for event in mission.seen(EventStatus)} == set(events)


def test_two_sensors_that_report_a_used_id_make_one_new_event(simulate, journal):
    server = start(simulate().scenario, journal, 0)
    server.cancel(server.report(EventStatus("7", 1.0, (2.0, 2.0)), 1).id, 2)
    assert server.report(EventStatus("7", 1.0, (2.0, 2.0)), 60).status is Status.CANCELLED
    for time in (60.4, 61.2, 60.4):
        assert server.report(EventStatus("7", time, (2.0, 2.0)), 62).id == "7~60"
