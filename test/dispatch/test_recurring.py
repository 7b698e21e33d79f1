"""Events that come again."""

import time
from datetime import datetime

import pytest
from support import at

from fleetsense import InputError, load_scenario
from fleetsense.core.errors import FleetError
from fleetsense.dispatch.messages import Status
from fleetsense.fleet import builders
from fleetsense.record.journal import Journal

TODAY = 1_772_438_400.0
"""2026-03-02 at 08:00 UTC."""
DOOR = {"id": "door", "x": 3, "y": 2}


class Base:
    """A dispatcher on a real clock, whose events end at once unless they are to wait."""

    def __init__(self, path):
        self.scenario, self.journal = load_scenario(path), Journal(None)

    def run(self, start, end, step=10, ends=True):
        """Starts it afresh, and returns the events that are new in the journal."""
        known, dispatcher = len(self.journal.events()), builders.dispatcher(self.scenario)
        dispatcher.resume(self.journal.events(), self.journal.save, start)
        for tick in range(int((end - start) / step) + 1):
            dispatcher.raise_recurring(start + tick * step)
            for event_id in list(dispatcher.events) if ends else ():
                dispatcher.cancel(event_id, start + tick * step)
        return {event.id: event.time - TODAY for event in self.journal.events()[known:]}


@pytest.fixture
def base(write_scenario):
    return lambda **keys: Base(write_scenario(events=[DOOR | keys]))


@pytest.fixture
def in_berlin(monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize("algorithm", ["endurance", "gridsd"])
def test_each_occurrence_is_served_once_though_the_dispatcher_is_killed(simulate, algorithm):
    mission = simulate(
        robots={"poses": [[2.5, 2]]},
        dispatch={"algorithm": algorithm},
        events=[DOOR | {"time": 4, "every": 14, "until": 32}],
        faults=[{"at": 1, "kill": "dispatcher", "down": 4}],
        duration=50,
    )
    mission.run()
    events = mission.dispatcher.events.values()
    assert {e.id: e.time for e in events} == {"door@1": 4, "door@2": 18, "door@3": 32}
    assert {event.status for event in events} == {Status.SERVED}


def test_a_restart_keeps_the_rhythm_and_makes_up_only_the_latest(base):
    base = base(time=30, every=100)
    assert base.run(TODAY, TODAY + 140) == {"door@1": 30, "door@2": 130}
    assert base.run(TODAY + 141, TODAY + 235) == {"door@3": 230}
    assert base.run(TODAY + 9000, TODAY + 9040) == {"door@90": 8930, "door@91": 9030}
    # With a clock that was set back it counts on, and does not wait for the old time to come.
    assert base.run(TODAY, TODAY + 200) == {"door@92": 100, "door@93": 200}


def test_an_occurrence_that_is_long_past_or_past_its_deadline_is_left_out(base):
    hourly, urgent = base(every=3600), base(every=3600, deadline=60)
    for each in (hourly, urgent):
        assert each.run(TODAY, TODAY) == {"door@1": 0}
    assert hourly.run(TODAY + 5000, TODAY + 7200) == {"door@3": 7200}
    assert urgent.run(TODAY + 3700, TODAY + 3800) == {}


def test_the_end_holds_across_a_restart(base):
    base = base(every=100, until=250)
    assert list(base.run(TODAY, TODAY + 150)) == ["door@1", "door@2"]
    assert list(base.run(TODAY + 400, TODAY + 1000)) == ["door@3"]
    assert base.run(TODAY + 1000, TODAY + 2000) == {}


def test_occurrences_do_not_pile_up_while_no_robot_comes(base):
    base = base(every=100)
    base.run(TODAY, TODAY + 100, ends=False)
    base.run(TODAY + 110, TODAY + 200, ends=False)
    reasons = [event.reason for event in base.journal.events()]
    assert reasons == ["", *["too many: door@1 is still pending"] * 2]


def test_one_that_the_journal_could_not_take_is_raised_once_it_can(base):
    def full_disk(event):
        raise FleetError("the disk is full")

    dispatcher = builders.dispatcher(base(every=100).scenario)
    dispatcher.resume([], full_disk, 0.0)
    dispatcher.raise_recurring(0.0)
    assert not dispatcher.events
    dispatcher.resume([], lambda event: None, 1.0)
    dispatcher.raise_recurring(1.0)
    assert list(dispatcher.events) == ["door@1"]


def test_times_of_day_are_local_and_come_once_when_the_clocks_change(base, in_berlin):
    base = base(daily=["16:00", "2:30"])
    assert base.run(TODAY, TODAY + 30_000, step=200) == {"door@2026-03-02T1600": 7 * 3600}
    assert base.run(TODAY + 7 * 3600 + 5, TODAY + 7 * 3600 + 50) == {}
    for day in (datetime(2026, 3, 29), datetime(2026, 10, 25)):
        night = day.timestamp()
        assert list(base.run(night, night + 5 * 3600, 200)) == [f"door@{day:%Y-%m-%d}T0230"]


def test_a_simulated_day_starts_with_the_mission(base, in_berlin):
    assert base(daily=["00:02", "23:59"]).run(0, 200) == {"door@1970-01-01T0002": 120 - TODAY}


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([DOOR], r"events\[0\]: 'time' is missing"),
        ([DOOR | {"every": 0}], r"events\[0\].every"),
        ([DOOR | {"time": 5, "until": 9}], "until: goes with every"),
        ([DOOR | {"time": 50, "every": 5, "until": 9}], "until: comes before the first time"),
        ([DOOR | {"daily": ["24:00"]}], r"daily\[0\]: '24:00' is no time of day"),
        ([DOOR | {"daily": ["8:00"], "every": 5}], "every: does not go with daily"),
        ([DOOR | {"every": 5}] * 2, "'door' is already used"),
        ([DOOR | {"every": 5}, at(1, 1, 1, id="door@2")], "'door@2' is already used"),
    ],
)
def test_a_bad_schedule_is_explained(write_scenario, events, message):
    with pytest.raises(InputError, match=message):
        load_scenario(write_scenario(events=events))
