"""Whole fleets in the simulator: from a simulated sensor to the base's store, and to a visit."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import read_rows

from fleetsense.cli.main import main
from fleetsense.core.geometry import ORIGIN
from fleetsense.core.health import Alarm
from fleetsense.dispatch.messages import Status
from fleetsense.measurements.messages import Alert, Measured, QuantityMap, Readings
from fleetsense.missions.messages import SensorState
from fleetsense.robot.messages import GivenPose, Odometry
from fleetsense.runner.processes import added_nodes, fleet_processes
from fleetsense.sim.storm import Noise, Partition, Storm

CHAIN = {
    "field": {"size": [9, 2]},
    "base": [0.5, 1],
    "robots": {"poses": [[3, 1, 0], [5.5, 1, 0], [8, 1, 0]]},
    "radio": {"range": 3, "loss": 0.2},
    "measurements": {"gas": {"simulate": {}}},
}


def taken_by(mission):
    """A list that fills with each reading as its host takes it."""
    taken = []
    for host in mission.network.hosts.values():

        def on_message(message, earlier=host.on_message):
            earlier(message)
            if isinstance(message, Measured):
                taken.append(message.reading)

        host.on_message = on_message
    return taken


def stored(mission):
    return [reading for message in mission.seen(Readings) for reading in message.readings]


def assert_all_arrive_once(mission, taken):
    wanted = set(taken)
    mission.run_until(lambda: len(stored(mission)) >= len(wanted) and wanted <= {*stored(mission)})
    assert len(stored(mission)) == len(set(stored(mission)))


def test_nothing_is_lost_across_a_partition_of_five_minutes(simulate):
    mission = simulate(**CHAIN | {"robots": {"poses": [[3, 1, 0], [5.5, 1, 0]]}}, duration=400)
    island = Partition(10, 310, frozenset({"robot1", "robot2"}))
    noise = Noise(0, math.inf, lost=0, doubled=0.2, late=0.2, most_delay=3)
    mission.network.storm = Storm([island], noise, np.random.default_rng(0))
    taken = taken_by(mission)
    mission.run_to(310)
    assert len(taken) >= 2 * 309
    assert len(stored(mission)) <= 2 * 11
    assert_all_arrive_once(mission, taken)


@pytest.mark.parametrize("algorithm", ["endurance", "gridsd"])
def test_readings_cross_three_lossy_hops_through_restarts_of_both_ends(simulate, algorithm):
    faults = [{"at": 10, "kill": "mapper", "down": 15}, {"at": 20.5, "kill": "robot3", "down": 3}]
    mission = simulate(**CHAIN, dispatch={"algorithm": algorithm}, faults=faults, duration=90)
    taken = taken_by(mission)
    mission.run_to(30)
    # What a robot has taken since its last write, a second ago at most, dies with it.
    kept = [each for each in taken if each.robot != "robot3" or not 19.5 < each.time < 20.5]
    assert sum(each.robot == "robot3" and 10 < each.time < 20 for each in kept) == 9
    assert_all_arrive_once(mission, kept)


@pytest.mark.parametrize("killed", ["mapper", "dispatcher"])
def test_a_static_sensors_alert_sends_a_robot_once_despite_a_restart(simulate, killed):
    gas = {
        "measured_by": ["sensor1"],
        "alert": {"above": 2.5},
        "simulate": {"sources": [{"x": 4, "y": 2, "peak": 5}]},
    }
    mission = simulate(
        robots={"poses": [[2, 2, 0]]},
        sensors={"positions": [[4, 2]]},
        measurements={"gas": gas},
        faults=[{"at": 7, "kill": killed, "down": 10}],
        duration=75,
    )
    mission.run_to(40)
    mission.restart("mapper")
    mission.run()
    [event] = mission.dispatcher.events.values()
    assert (event.status, event.position) == (Status.SERVED, (4, 2))
    assert {(alert.event_id, alert.active) for alert in mission.seen(Alert)} == {(event.id, True)}
    assert event.id.startswith(("gas=4.9", "gas=5"))
    assert mission.seen(QuantityMap)[-1].readings > 60


def test_a_sleeping_sensor_does_not_measure(simulate):
    mission = simulate(
        robots={"count": 1},
        sensors={"positions": [[4, 2], [4.2, 2]], "capacity": 100, "awake_watts": 1},
        schedule={"cycle": 10},
        missions=[{"id": "last", "lifetime": 400}],
        measurements={"gas": {"simulate": {}}},
        duration=40,
    )
    mission.run()
    states = [state for state in mission.seen(SensorState) if state.sensor == "sensor1"]
    times = [reading.time for reading in stored(mission) if reading.robot == "sensor1"]
    assert 3 < len(times) < 25
    for time in times[1:]:
        assert [state for state in states if state.time < time][-1].awake


def test_a_silent_sensor_is_reported_at_the_base_by_robot_and_topic(simulate):
    mission = simulate(measurements={"gas": {"measured_by": ["robot2"], "silent_after": 5}})
    mission.run_until(lambda: mission.seen(Alarm))
    [alarm] = mission.seen(Alarm)
    assert (alarm.node, alarm.trouble) == ("robot2", "/robot2/gas is silent")


def test_sim_writes_the_tables_and_a_scenario_without_measurements_gets_nothing_new(
    write_scenario, simulate, tmp_path
):
    gas = {"alert": {"above": 2}, "simulate": {"background": 3, "noise": 0.01}}
    out = tmp_path / "out"
    path = write_scenario(measurements={"gas": gas}, deploy={"algorithm": "none"}, duration=15)
    assert main(["sim", str(path), "--out", str(out)]) == 0
    rows = read_rows(out / "readings.csv")
    assert list(rows[0]) == ["time", "robot", "quantity", "x", "y", "value"]
    assert [float(row["value"]) for row in rows] == pytest.approx([3] * 28, abs=0.05)
    [alert], [event] = read_rows(out / "alerts.csv"), read_rows(out / "events.csv")
    assert alert["event"] == event["id"]

    assert main(["sim", str(write_scenario(duration=1)), "--out", str(out)]) == 0
    assert not {"readings.csv", "alerts.csv"} & {path.name for path in out.iterdir()}
    plain = simulate().scenario
    assert "mapper" not in [process.name for process in fleet_processes(plain, out, 1.0)]
    assert added_nodes("robot", plain) == []


def test_a_lost_robot_places_no_reading_until_it_is_given_its_pose(simulate):
    mission = simulate(
        field={"size": [30, 30]},
        robots={"poses": [[15, 15, 0]]},
        world={"odometry_slip": 1e-9},
        events=[{"time": 0, "x": 16.5, "y": 15}],
        measurements={"gas": {"simulate": {}}},
        faults=[{"at": 0, "kill": "mapper", "down": 200}],
    )
    taken, host, sense = taken_by(mission), mission.network.hosts["robot1"], mission.world.sense
    mission.run_to(12)
    # It reboots in an open hall, where its scan cannot tell it that its odometry was zeroed.
    mission.restart("robot1")
    mission.world.sense = lambda name: [
        replace(each, pose=ORIGIN) if isinstance(each, Odometry) else each for each in sense(name)
    ]
    mission.run_until(lambda: host.protocols[0].stop_reason.startswith("lost"))
    mission.run_to(mission.world.time + 3)
    assert taken[-1].time <= 12
    mission.network.deliver(host, GivenPose(mission.world.bodies["robot1"].pose))
    mission.run_until(lambda: taken[-1].time > 12)
    assert taken[-1].position == pytest.approx(mission.position("robot1"), abs=0.02)
