import numpy as np
import pytest
from support import at, settle

from fleetsense.core.health import Alarm
from fleetsense.dispatch.messages import Status
from fleetsense.record.truth import GroundTruth
from fleetsense.robot.energy.consumption import ConsumptionEstimator
from fleetsense.robot.model import RobotSettings

SMALL = {"capacity": 1500, "idle_watts": 3, "charge_watts": 40}


def shares(mission):
    energy = [[robot.energy for robot in truth.robots] for truth in mission.seen(GroundTruth)]
    return np.array(energy) / mission.scenario.robots.full_energy


@pytest.mark.parametrize("step", [0.001, 719.28])
def test_the_estimator_learns_both_rates_even_from_whole_percents(step):
    estimator, energy, x = ConsumptionEstimator(RobotSettings()), 70_000.0, 0.0
    for second in range(6000):
        driven = 0.22 * (second % 500 < 200)
        x, energy = x + driven, energy - 1.3 * 8.27 * driven - 7
        estimator.move((x, 0))
        estimator.read(energy // step * step, second, on_a_dock=False)
    assert (estimator.joules_per_metre, estimator.idle_watts) == pytest.approx(
        (1.3 * 8.27, 7), rel=0.03
    )


@pytest.mark.parametrize(("algorithm", "loss"), [("endurance", 0.2), ("gridsd", 0)])
def test_a_fleet_that_uses_more_than_configured_shares_one_dock(simulate, algorithm, loss):
    mission = simulate(
        robots={"count": 4, **SMALL, "true_joules_per_metre": 1.3 * 8.27},
        docks=[[5.5, 3.5]],
        events={"rate": 0.04},
        dispatch={"algorithm": algorithm},
        radio={"loss": loss},
        duration=900,
    )
    mission.run_to(900)
    share = shares(mission)
    assert share.min() > 0.03
    assert (np.diff(share, axis=0).clip(0).sum(axis=0) > 1).all(), "some robot seldom charged"
    early = [event for event in mission.dispatcher.events.values() if event.time < 700]
    assert {event.status for event in early} == {Status.SERVED}
    mission.assert_nothing_touched()


def test_robots_that_all_run_low_at_once_take_short_turns(simulate):
    robots = {"poses": [[x, 1] for x in (1, 2, 3, 4, 5)], "capacity": 8000, "idle_watts": 3}
    mission = simulate(robots=robots | {"charge_watts": 40}, docks=[[3, 3]], duration=400)
    for body in mission.world.bodies.values():
        body.energy = 900
    mission.run_to(400)
    assert shares(mission).min() > 0.02


def test_a_robot_returns_to_where_it_was(simulate):
    mission = simulate(robots={"poses": [[1, 1]], **SMALL}, docks=[[4, 1]])
    mission.world.bodies["robot1"].energy = 600
    mission.run_until(lambda: mission.world.bodies["robot1"].energy > 1400)
    mission.run_until(lambda: mission.position("robot1")[0] < 1.1)


def test_a_robot_turns_back_while_it_still_can(simulate):
    """Four times the configured cost is more than the plan's margin covers."""
    robots = {"poses": [[1, 1]], "capacity": 500, "idle_watts": 0, "true_joules_per_metre": 33}
    mission = simulate(
        field={"size": [20, 2]}, robots=robots, docks=[[1, 1]], events=[at(1, 19, 1)]
    )
    assert settle(mission)[0].reason.startswith("no energy")
    mission.run_until(lambda: mission.world.is_docked("robot1"))
    assert shares(mission).min() > 0.02


def test_an_event_that_needs_a_full_battery_waits_for_one(simulate):
    robots = {"poses": [[2, 1]], "capacity": 200, "idle_watts": 0}
    mission = simulate(field={"size": [10, 2]}, robots=robots, docks=[[1, 1]], events=[at(2, 9, 1)])
    mission.world.bodies["robot1"].energy = 130
    assert settle(mission)[0].status is Status.SERVED


def test_a_dock_under_a_dead_robot_is_passed_over(simulate):
    robots, faults = {"poses": [[1, 1], [2, 1]], **SMALL}, [{"at": 1, "kill": "robot2"}]
    mission = simulate(robots=robots, docks=[[2, 1], [5, 3]], faults=faults)
    mission.world.bodies["robot1"].energy = 700
    mission.run_until(lambda: mission.world.bodies["robot1"].energy > 1000)


@pytest.mark.parametrize("energy", [170, 190, 210])
def test_a_robot_leaves_a_blocked_dock_while_it_can_still_reach_another(simulate, energy):
    robots, faults = {"poses": [[1, 1], [2, 1]], **SMALL}, [{"at": 0, "kill": "robot2"}]
    mission = simulate(field={"size": [8, 4]}, robots=robots, docks=[[2, 1], [7, 1]], faults=faults)
    body = mission.world.bodies["robot1"]
    body.energy = energy
    mission.run_until(lambda: not 0 < body.energy < 1000)
    assert body.energy


def test_a_robot_says_so_when_the_only_dock_is_blocked_and_events_are_refused(simulate):
    robots, faults = {"poses": [[1, 1], [2, 1]], "capacity": 400}, [{"at": 1, "kill": "robot2"}]
    mission = simulate(robots=robots, docks=[[2, 1]], faults=faults, events=[at(90, 5, 3)])
    assert settle(mission)[0].reason.startswith("no energy")
    assert any("a dock is unusable" in alarm.trouble for alarm in mission.seen(Alarm))
