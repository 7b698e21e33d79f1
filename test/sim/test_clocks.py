"""Hosts boot with wrong clocks, and clocks are set while they run."""

import pytest
from support import at, settle

from fleetsense.core.fleet_clock import FleetClock, Reaction
from fleetsense.core.health import Alarm, Condition, Health
from fleetsense.core.protocol import BASE, Stage
from fleetsense.dispatch.messages import Progress, Status
from fleetsense.missions.messages import Mission

TODAY, DAY = 1.7e9, 86400.0
SENSORS = {"positions": [[2, 2]], "range": 4, "capacity": 1000, "awake_watts": 1}


def start(simulate, **keys):
    mission = simulate(robots={"poses": [[1, 1]]}, **keys)
    mission.clocks.set(BASE, TODAY)
    for name in mission.network.hosts:
        mission.clocks.set(name, TODAY)
        mission.restart(name)
    return mission


def reboot(mission, name, clock):
    mission.kill(name)
    mission.run_to(mission.world.time + 9)
    mission.clocks.set(name, clock)
    mission.restart(name)


def assert_all_is_well(mission, offset):
    nodes = mission.sink.overview(mission.world.time + offset).nodes
    assert {(node.condition, node.trouble) for node in nodes} == {(Condition.ALIVE, "")}
    for host in mission.network.hosts.values():
        assert host.offset == pytest.approx(offset, abs=0.5)


@pytest.mark.parametrize(
    ("name", "clock", "algorithm"),
    [
        ("robot1", 0, "endurance"),
        ("robot1", TODAY + DAY, "endurance"),
        ("robot1", TODAY - DAY, "gridsd"),
        ("sensor1", 0, "endurance"),
        ("sensor1", TODAY + DAY, "gridsd"),
        (BASE, 0, "endurance"),
        (BASE, TODAY - DAY, "gridsd"),
    ],
)
def test_a_host_that_reboots_with_a_wrong_clock_works_on(simulate, name, clock, algorithm):
    mission = start(
        simulate,
        sensors=SENSORS,
        dispatch={"algorithm": algorithm},
        events=[at(2, 2, 1), at(28, 1.5, 1, deadline=30)],
    )
    mission.run_to(4)
    reboot(mission, name, clock)
    for event in settle(mission):
        assert event.status is Status.SERVED
        assert TODAY < event.time < event.served_at < TODAY + 60
    assert_all_is_well(mission, TODAY)


@pytest.mark.parametrize(
    ("name", "step", "fleet"), [(BASE, DAY, DAY), (BASE, -DAY, 0), ("robot1", DAY, 0)]
)
@pytest.mark.parametrize("set_at", [5, 12], ids=["driving", "staying"])
def test_a_clock_that_is_set_cuts_nothing_short(simulate, name, step, fleet, set_at):
    mission = start(simulate, sensors=SENSORS, events=[at(1, 2.5, 1, stay=8, deadline=30)])
    reports = mission.overhear(Progress)
    mission.set_mission(Mission("last", lifetime=500))
    mission.run_to(set_at)
    mission.clocks.set(name, TODAY + step)
    (event,) = settle(mission)
    assert event.status is Status.SERVED
    assert 16 < mission.world.time < 20
    assert Stage.BLOCKED not in {report.stage for report in reports}
    assert {alarm.state for alarm in mission.seen(Alarm)} <= {Health.ALIVE}
    assert mission.network.hosts["sensor1"].protocols[0].scheduler.energy > 970
    assert_all_is_well(mission, TODAY + fleet)


def test_a_robot_that_cannot_learn_the_time_is_still_taken_back(simulate):
    """As one of an earlier release, which does not follow the fleet's time."""
    mission = simulate(robots={"poses": [[1, 1]]})
    robot = mission.network.hosts["robot1"]
    robot.offset = DAY
    mission.run_to(3)
    mission.kill("robot1")
    mission.run_to(12)
    robot.offset = 0.0
    mission.restart("robot1")
    mission.dispatcher.raise_event("near", (1.5, 1.0), 0, 12)
    mission.run_until(lambda: mission.dispatcher.events["near"].status is Status.SERVED)
    assert mission.seen(Alarm)[-1].reason == "restarted"


def test_readings_keep_the_fleets_time_on_a_robot_whose_clock_is_wrong(simulate):
    mission = start(simulate, measurements={"gas": {"topic": "gas", "simulate": {"background": 1}}})
    reboot(mission, "robot1", 0)
    mission.run_to(16)
    times = [reading.time for page in mission._disks.store.latest(100) for reading in page]
    assert times
    assert all(TODAY < time < TODAY + 17 for time in times)


def test_a_drifting_clock_is_held_in_step_and_a_late_beat_moves_nothing():
    clock = FleetClock(100.0)
    for second in range(5000):
        assert clock.hear(100.0 - 1e-3 * second) is Reaction.NOTHING
    assert clock.offset == pytest.approx(95.0, abs=0.15)
    before = clock.offset
    assert clock.hear(80.0) is Reaction.ANSWER
    assert (clock.offset, clock.take_leap()) == (before, 0)
