import numpy as np
import pytest
from support import at, settle

from fleetsense.core.health import Alarm, Health
from fleetsense.core.protocol import Stage
from fleetsense.core.state import Activity, RobotState
from fleetsense.dispatch.messages import Status
from fleetsense.monitor import Monitor, MonitorSettings, Sink
from fleetsense.monitor.messages import (
    Carried,
    Heartbeat,
    PollerReport,
    PollerRoute,
    Probe,
    Sighting,
    Uplink,
)
from fleetsense.robot.messages import Location

STATE = RobotState((0, 0), 0, 500, Activity.IDLE, 0, Stage.IDLE)


def heartbeat(sender, sequence=1, x=0, incarnation=0, polls=False):
    own = Carried("base", "base", Sighting(sender, sequence, 0, (x, 0), 500, incarnation))
    return Heartbeat(sender, (own,), 1, sequence, (PollerRoute(sender, 0),) * polls)


def make_monitor(**settings):
    return Monitor("z", MonitorSettings(**settings), np.random.default_rng(0))


def make_sink():
    return Sink({"a": (0, 0)}, (0, 0), MonitorSettings())


def conditions(mission, node):
    return [alarm.condition.value for alarm in mission.seen(Alarm) if alarm.node == node]


def failures(mission):
    return {a.node: a.time for a in mission.seen(Alarm) if a.state is Health.FAILED}


def run_sink(sink, arrivals, until):
    alarms = []
    while (now := sink.next_wake) <= until:
        for message in arrivals.get(now, ()):
            sink.receive(message, now)
        alarms += [(m.time, m.state.value) for m in sink.wake(now) if isinstance(m, Alarm)]
    return alarms


def beats(monitor, heard, until):
    sent = []
    while (now := monitor.next_wake) < until:
        for message in heard(now):
            monitor.receive(message, now)
        sent += [(now, m) for m in monitor.wake(now) if isinstance(m, Heartbeat)]
    return sent


def test_heartbeats_go_to_the_pollers_in_turn():
    heard = [STATE, *(heartbeat(name, polls=True) for name in "bcde")]
    sent = beats(make_monitor(pollers=3), lambda now: heard, until=3)
    assert [beat.carried[0].poller for _, beat in sent] == list("bcdbcd")


def test_the_heartbeat_stops_when_the_robots_own_state_does():
    sent = beats(make_monitor(), lambda now: [STATE] * (now == 0), until=9)
    assert 1 < sent[-1][0] < 3


def test_late_copies_of_earlier_probes_and_reports_are_not_passed_on_again():
    """On a busy computer two floods overlap, and each would set the other off for ever."""
    monitor = make_monitor()
    probes = [Probe("b", "base", number, ()) for number in (1, 2, 1, 2, 1)]
    assert [m.number for probe in probes for m in monitor.receive(probe, 0)] == [1, 2]

    monitor.receive(heartbeat("b"), 0)
    passed = set()
    for now, number in enumerate((1, 2, 1, 2), start=1):
        monitor.receive(heartbeat("b", now + 1), now)
        monitor.receive(Uplink("c", "z", now, (PollerReport("c", number, ()),), (0.0,)), now)
        passed |= {m.number for m in monitor.wake(now + 0.49) if isinstance(m, Uplink)}
    assert len(passed) == 2


def test_silence_makes_a_suspect_then_a_failure_and_news_clears_it():
    arrivals = {1: [heartbeat("a", 1)], 12: [heartbeat("a", 2)]}
    alarms = run_sink(make_sink(), arrivals, 13)
    assert alarms == [(5, "suspect"), (8, "failed"), (12, "alive")]


def test_a_slow_report_of_an_old_heartbeat_does_not_delay_the_alarm():
    report = PollerReport("b", 1, (Sighting("a", 1, 0.1, (0, 0), 500),))
    alarms = run_sink(make_sink(), {1: [report], 4: [report]}, 13)
    assert alarms == [(5, "suspect"), (8, "failed")]


def test_a_node_never_heard_is_given_time_to_start():
    assert run_sink(make_sink(), {}, 40) == [(30, "failed")]


def test_a_sink_that_was_held_up_listens_before_it_judges():
    sink = make_sink()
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
    event = mission.dispatcher.events["1"]
    assert (event.status, event.robot) == (Status.SERVED, "robot6")


def test_the_base_knows_nothing_of_a_robot_out_of_range(simulate):
    mission = simulate(robots={"poses": [[1, 1], [5, 3]]}, base=[0, 0], radio={"range": 2})
    mission.run_to(35)
    assert [(a.node, a.reason) for a in mission.seen(Alarm)] == [("robot2", "never heard")]


def test_a_quick_restart_is_told_from_the_old_self_whose_late_word_is_ignored():
    arrivals = {
        1: [heartbeat("a", 90)],
        2: [heartbeat("a", 1, incarnation=7)],
        5: [heartbeat("a", 91)],
    }
    assert run_sink(make_sink(), arrivals, 7) == [(2, "alive"), (6, "suspect")]


def test_a_robot_that_returns_is_taken_back_by_dispatch_and_deployment(simulate):
    mission = simulate(
        robots={"poses": [[1.6, 2], [4.4, 2]]},
        deploy={},
        faults=[{"at": 10, "kill": "robot1", "down": 40}],
        events=[at(90, 0.5, 0.5)],
    )
    mission.run_to(49)
    assert mission.position("robot2")[0] < 3.5
    assert settle(mission)[0].robot == "robot1"
    assert mission.position("robot2")[0] > 4
    assert conditions(mission, "robot1") == ["suspect", "failed", "alive"]
    assert mission.seen(Alarm)[-1].reason == "restarted"


def test_robots_behind_a_dead_relay_are_cut_off_and_only_much_later_failed(simulate):
    keys = {"field": {"size": [14, 3]}, "base": [0, 1], "radio": {"range": 5}}
    robots, faults = {"poses": [[4, 1], [8, 1], [12, 1]]}, [{"at": 10, "kill": "robot1"}]
    mission = simulate(**keys, robots=robots, faults=faults, monitor={"cut_off_for": 30})
    mission.run_to(40)
    assert failures(mission).keys() == {"robot1"}
    mission.run_to(50)
    assert conditions(mission, "robot3") == ["suspect", "cut off", "failed"]


def test_an_event_out_of_range_draws_one_robot_which_is_never_declared_failed(simulate):
    keys = {"field": {"size": [12, 3]}, "base": [0, 1], "radio": {"range": 4}}
    mission = simulate(**keys, robots={"poses": [[1, 1], [1, 2]]}, events=[at(2, 9, 1)])
    assert settle(mission)[0].status is Status.SERVED
    assert not failures(mission)
    assert min(mission.position(name)[0] for name in ("robot1", "robot2")) == 1


def troubles(mission):
    return [alarm.trouble for alarm in mission.seen(Alarm) if alarm.state is Health.ALIVE]


def test_a_robot_with_a_stale_pose_is_reported_and_its_event_goes_to_another(simulate):
    mission = simulate(robots={"poses": [[3, 1], [0.5, 3]]}, events=[at(1, 5.5, 1)])
    mission.run_to(4)
    sense = mission.world.sense
    mission.world.sense = lambda name: [
        r for r in sense(name) if name != "robot1" or not isinstance(r, Location)
    ]
    assert settle(mission)[0].robot == "robot2"
    mission.world.sense = sense
    mission.run_to(mission.world.time + 3)
    assert troubles(mission) == ["stale pose", ""]


def test_a_robot_whose_wheels_do_not_turn_is_reported_as_stuck(simulate):
    mission = simulate(robots={"count": 1}, events=[at(1, 5, 3)])
    mission.world.command = lambda name, velocity: None
    mission.run_to(35)
    assert troubles(mission) == ["stuck"]


def test_low_charge_is_reported(simulate):
    mission = simulate(robots={"count": 1, "capacity": 100})
    mission.run_to(16)
    assert troubles(mission) == ["low charge"]
