import pytest

from fleetsense.core.health import Alarm, Health
from fleetsense.core.protocol import Stage
from fleetsense.core.state import Activity, RobotState
from fleetsense.dispatch.messages import Status
from fleetsense.monitor import Monitor, MonitorSettings, Sink
from fleetsense.monitor.messages import Heartbeat, PollerReport, Sighting

STATE = RobotState((0, 0), 0, 500, Activity.IDLE, 0, Stage.IDLE)


def heartbeat(sender, sequence=1, poller="base", x=0):
    return Heartbeat(sender, sequence, poller, 1, (x, 0), 500)


def failures(mission):
    return {a.node: a.time for a in mission.seen(Alarm) if a.state is Health.FAILED}


def run_sink(sink, arrivals, until):
    alarms = []
    while (now := sink.next_wake) <= until:
        for message in arrivals.get(now, ()):
            sink.receive(message, now)
        alarms += [(m.time, m.state.value) for m in sink.wake(now) if isinstance(m, Alarm)]
    return alarms


def test_heartbeats_go_to_the_nearest_pollers_in_turn():
    monitor, addressed = Monitor("a", MonitorSettings(pollers=3)), []
    while (now := monitor.next_wake) < 3:
        for message in (STATE, *(heartbeat(name, x=x) for x, name in enumerate("bcde", start=1))):
            monitor.receive(message, now)
        addressed += [message.poller for message in monitor.wake(now)]
    assert addressed == list("cdbcdb")


def test_a_poller_reports_only_those_that_addressed_it():
    monitor = Monitor("a", MonitorSettings(pollers=1))
    for message in (STATE, heartbeat("b", 7, poller="a"), heartbeat("c", poller="b")):
        monitor.receive(message, 0)
    assert monitor.wake(0.5)[1].sightings == (Sighting("b", 7, 0.5, (0, 0), 500),)


def test_the_heartbeat_stops_when_the_robots_own_state_does():
    monitor = Monitor("a", MonitorSettings())
    monitor.receive(STATE, 0)
    assert monitor.wake(1)
    assert not monitor.wake(3)


def test_silence_makes_a_suspect_then_a_failure_and_news_clears_it():
    arrivals = {1: [heartbeat("a", 1)], 12: [heartbeat("a", 2)]}
    alarms = run_sink(Sink(["a"], (0, 0), MonitorSettings()), arrivals, 13)
    assert alarms == [(5, "suspect"), (8, "failed"), (12, "alive")]


def test_a_slow_report_of_an_old_heartbeat_does_not_delay_the_alarm():
    report = PollerReport("b", "b", 1, (Sighting("a", 1, 0.1, (0, 0), 500),))
    alarms = run_sink(Sink(["a"], (0, 0), MonitorSettings()), {1: [report], 4: [report]}, 13)
    assert alarms == [(5, "suspect"), (8, "failed")]


def test_a_node_never_heard_is_given_time_to_start():
    assert run_sink(Sink(["a"], (0, 0), MonitorSettings()), {}, 40) == [(30, "failed")]


def test_a_sink_that_was_held_up_listens_before_it_judges():
    sink = Sink(["a"], (0, 0), MonitorSettings())
    run_sink(sink, {1: [heartbeat("a", 1)]}, 1)
    assert not any(isinstance(message, Alarm) for message in sink.wake(20))
    assert run_sink(sink, {21: [heartbeat("a", 2)]}, 24) == []


@pytest.mark.parametrize("seed", range(3))
def test_deaths_of_pollers_are_found_in_ten_seconds_despite_loss(simulate, seed):
    faults = [{"at": 40.3, "kill": "robot1"}, {"at": 40.3, "kill": "robot2"}]
    mission = simulate(robots={"count": 6}, radio={"loss": 0.2}, faults=faults, seed=seed)
    mission.run_to(120)
    assert failures(mission).keys() == {"robot1", "robot2"}
    assert all(40.3 < time <= 50.3 for time in failures(mission).values())


def test_reports_and_orders_cross_several_hops_and_survive_a_relays_death(simulate):
    poses = [[4, 1], [4, 2], [8, 1], [8, 2], [12, 1], [16, 1]]
    mission = simulate(
        field={"size": [18, 3]},
        robots={"poses": poses},
        base=[0, 1],
        radio={"range": 5, "loss": 0.05},
        faults=[{"at": 10, "kill": "robot3"}],
        events=[{"time": 20, "x": 16.5, "y": 2}],
    )
    mission.run_to(60)
    assert failures(mission).keys() == {"robot3"}
    event = mission.desk.events["1"]
    assert (event.status, event.robot) == (Status.SERVED, "robot6")


def test_the_base_knows_nothing_of_a_robot_out_of_range(simulate):
    mission = simulate(robots={"poses": [[1, 1], [5, 3]]}, base=[0, 0], radio={"range": 2})
    mission.run_to(35)
    assert [(a.node, a.reason) for a in mission.seen(Alarm)] == [("robot2", "never heard")]
