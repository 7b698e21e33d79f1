"""Missions on a running network in the simulator."""

import numpy as np
import pytest
from support import at

from fleetsense import InputError
from fleetsense.core.health import Alarm, Health
from fleetsense.dispatch.messages import Status
from fleetsense.missions.messages import Mission, MissionStatus, SensorState

PAIRS = [[x + dx, 2] for x in (1, 3, 5) for dx in (0, 0.2)]
SENSORS = {"positions": PAIRS, "range": 1.2, "certainty": 0.95, "capacity": 60}
NETWORK = {"robots": {"poses": [[3, 3.5]]}, "sensors": SENSORS, "radio": {"range": 3, "loss": 0.1}}


def schedulers(mission):
    hosts = mission.network.hosts
    return [hosts[name].protocols[0].scheduler for name in mission.scenario.sensor_places]


def awake_over(mission, seconds):
    rows = []
    for _ in range(10 * seconds):
        mission.step()
        rows.append([scheduler.awake for scheduler in schedulers(mission)])
    return np.array(rows)


@pytest.mark.parametrize("algorithm", ["anneal", "pop"])
def test_after_a_switch_the_sensors_last_take_turns_and_raise_no_alarm(simulate, algorithm):
    missions = [{"id": "last", "lifetime": 120}, {"id": "last", "at": 30, "lifetime": 200}]
    mission = simulate(**NETWORK, schedule={"algorithm": algorithm, "cycle": 5}, missions=missions)
    mission.run_to(100)
    awake = awake_over(mission, 20)
    assert awake.mean(axis=0) == pytest.approx([0.23] * 6, abs=0.04)
    assert (awake[:, ::2] & awake[:, 1::2]).mean() < 0.01
    mission.run_to(200)
    assert all(0 < scheduler.energy < 0.1 * 60 for scheduler in schedulers(mission))
    assert {alarm.state for alarm in mission.seen(Alarm)} <= {Health.ALIVE}
    first, second = mission.seen(MissionStatus)
    assert first.coverage_before > first.coverage == second.coverage_before > second.coverage


def test_without_a_mission_the_batteries_run_out_and_that_is_reported(simulate):
    mission = simulate(**NETWORK | {"radio": {}})
    mission.run_to(75)
    assert [s.time for s in mission.seen(SensorState) if not s.awake] == pytest.approx([60] * 6)
    assert sum(alarm.state is Health.FAILED for alarm in mission.seen(Alarm)) == 6


def test_a_sleeping_sensor_misses_what_happens_meanwhile(simulate):
    sensors = {"positions": [[1, 1]], "capacity": 20}
    events = [at(5.05 + second, 1, 1) for second in range(20)]
    keys = {
        "sensors": sensors,
        "schedule": {"cycle": 10},
        "missions": [{"id": "m", "lifetime": 45}],
    }
    mission = simulate(**keys, events=events)
    mission.run_to(30)
    states = mission.seen(SensorState)
    seen = {
        e.id for e in mission.scenario.events if [s for s in states if s.time < e.time][-1].awake
    }
    assert set(mission.dispatcher.events) == seen
    assert 4 <= len(seen) <= 9


@pytest.mark.parametrize("algorithm", ["search", "local-greedy"])
def test_chosen_sensors_stay_awake_and_a_failure_is_repaired_nearby(simulate, algorithm):
    missions = [{"id": "last", "lifetime": 300}, {"id": "door", "points": [[1, 1.5]]}]
    keys = {"allocate": {"algorithm": algorithm}, "schedule": {"cycle": 5}, "missions": missions}
    mission = simulate(**NETWORK | {"radio": {"loss": 0.1}}, **keys)
    mission.run_to(12)
    (chosen,) = np.flatnonzero(awake_over(mission, 10).all(axis=0))
    mission.kill(f"sensor{chosen + 1}")
    far_away = [scheduler._start for scheduler in schedulers(mission)[4:]]
    mission.run_to(42)
    assert awake_over(mission, 10)[:, 1 - chosen].all()
    assert mission.seen(MissionStatus)[-1].cause == f"repair for sensor{chosen + 1}"
    assert [s._start for s in schedulers(mission)[4:]] == pytest.approx(far_away, abs=0.005)


@pytest.mark.parametrize("dispatch", ["endurance", "gridsd"])
def test_a_robot_watches_an_unmet_point_until_the_mission_ends(simulate, dispatch):
    mission = simulate(
        **NETWORK | {"radio": {}, "sensors": SENSORS | {"capacity": 0}},
        dispatch={"algorithm": dispatch},
    )
    status = mission.set_mission(Mission("doors", points=((1, 2), (5.5, 3.6)), probability=0.99))
    assert (status.awake, status.unmet) == (("sensor1", "sensor2"), ((5.5, 3.6),))
    mission.run_to(30)
    assert mission.position("robot1") == pytest.approx((5.5, 3.6), abs=0.1)
    mission.set_mission(Mission("doors"))
    mission.run_to(33)
    assert [event.status for event in mission.dispatcher.events.values()] == [Status.CANCELLED]


def test_bad_missions_are_named(simulate):
    with pytest.raises(InputError, match="need static sensors"):
        simulate(missions=[{"id": "a", "lifetime": 9}])
    with pytest.raises(InputError, match="not running then"):
        simulate(sensors=SENSORS, missions=[{"id": "a", "end": True}])
    with pytest.raises(InputError, match="no mission is named 'a'"):
        simulate(sensors=SENSORS).set_mission(Mission("a"))
