"""What becomes of a user's results and exceptions, for each subject."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from support import Mission, at, settle

from fleetsense import (
    AlgorithmError,
    Field,
    choose_sensors,
    load_scenario,
    make_dispatcher,
    plan_schedule,
    run_deployment,
)
from fleetsense.core.loader import Live, Loader
from fleetsense.dispatch.messages import Status
from fleetsense.missions.messages import MissionStatus, SensorState
from fleetsense.plugins import DeployBeacon, DeployData, Deployer, Packet, Post

FIELD = Field.rectangle(10, 10)
ROUND = [(0, 0), (9, 0)], [900, 20], [(1, 0), (8, 0)]
DETECTION = [[0.9, 0.0], [0.0, 0.9], [0.5, 0.5]]


def returning(result):
    def mine(*arguments):
        return result

    return mine


def deployer(*sent, **attributes):
    class Mine(Deployer):
        sends = (Post, DeployBeacon, DeployData)

        def __init__(self, name, context, seed):
            pass

        def receive(self, message, now):
            return []

        def wake(self, now):
            vars(self).update({"next_wake": math.inf, "settled": True} | attributes)
            return list(sent)

    return Mine


@pytest.mark.parametrize(
    ("routes", "problem"),
    [
        (None, "returned None in place of a list with a route for each robot"),
        ({0: [0], 1: [1]}, "in place of a list with a route"),
        ([[0, 1]], "returned 1 routes for 2 robots"),
        ([0, 1], "returned 0 in place of a list of event indices"),
        ([[0.0], []], "returned 0.0 in place of a whole number"),
        ([[True], []], "returned True in place of a whole number"),
        ([[2], []], "returned event 2, but they run from 0 to 1"),
        ([[-1], []], "returned event -1"),
        ([[1], [1]], "put event 1 in its routes 2 times"),
        ([[], [0]], "gave robot 1 a route of 66 J, but it has 20"),
    ],
)
def test_malformed_routes_are_named(routes, problem):
    with pytest.raises(AlgorithmError, match=f"the dispatch algorithm '.*:mine' .*{problem}"):
        make_dispatcher(returning(routes), FIELD).plan(*ROUND)


def test_routes_may_be_arrays_or_tuples_and_leave_events_out():
    plan = make_dispatcher(returning((np.array([0]), ())), FIELD).plan(*ROUND)
    assert (plan.routes, plan.unserved) == ([[0], []], [1])


def test_a_class_is_made_once_and_gets_a_seeded_generator():
    class Counting:
        def __init__(self):
            self.draws = []
            made.append(self)

        def __call__(self, problem, rng):
            self.draws.append(rng.random())
            return [[], []]

    made = []
    for seed in (1, 1, 2):
        dispatcher = make_dispatcher(Counting, FIELD, seed=seed)
        for _ in range(2):
            dispatcher.plan(*ROUND)
    assert [len(set(each.draws)) for each in made] == [2, 2, 2]
    assert made[0].draws == made[1].draws != made[2].draws


@pytest.mark.parametrize(
    ("starts", "problem"),
    [
        (0.5, "returned 0.5 in place of a start for each sensor"),
        ([0.5], "returned 1 starts for 2 sensors"),
        ([0, 30], "returned 30 in place of a start from 0 to 1"),
        ([0, math.nan], "returned nan"),
        ([0, "0.5"], "returned '0.5'"),
        (np.zeros((2, 2)), "in place of a start from 0 to 1"),
    ],
)
def test_malformed_schedules_are_named(starts, problem):
    with pytest.raises(AlgorithmError, match=f"the schedule algorithm '.*:mine' .*{problem}"):
        plan_schedule(returning(starts), FIELD, [(1, 1), (2, 2)])


@pytest.mark.parametrize(
    ("sensors", "problem"),
    [
        (None, "returned None in place of a list of sensor indices"),
        ([0, 3], "returned sensor 3"),
        (np.array([True, True, False]), "in place of a whole number"),
        ([0, 2], "chose too few sensors for point 1"),
    ],
)
def test_malformed_allocations_are_named(sensors, problem):
    with pytest.raises(AlgorithmError, match=f"the allocate algorithm '.*:mine' .*{problem}"):
        choose_sensors(returning(sensors), DETECTION, 0.9)


@pytest.mark.parametrize(
    ("algorithm", "problem"),
    [
        (returning([(1, 1)]), r"returned \[\(1, 1\)\] in place of a Deployer"),
        (lambda: None, "raised TypeError"),
        (deployer((1, 1)), "whose class is not in its sends"),
        (deployer(Post(1, (math.nan, 1))), "gave nan as a coordinate"),
        (deployer(Post(1, (1, 2, 3))), "in place of a place"),
        (deployer(Post(0, (1, 1))), "numbered a post 0"),
        (deployer(DeployBeacon("other", (1, 1))), "sent a packet of sensor0 as 'other'"),
        (deployer(DeployData("sensor0", "bid", (math.inf,))), "gave inf as a value"),
        (deployer(next_wake=None), "gave None as a next_wake"),
        (deployer(next_wake=0.0), "leaves next_wake in the past"),
    ],
)
def test_malformed_deployers_are_named(algorithm, problem):
    with pytest.raises(AlgorithmError, match=f"the deploy algorithm '.*' .*{problem}"):
        run_deployment(algorithm, FIELD, [(5, 5)])


def test_sound_results_are_taken_as_they_are():
    result = run_deployment(deployer(Post(np.int64(1), np.array([2, 3]))), FIELD, [(5, 5)])
    assert (result.posts.tolist(), result.converged) == ([[2, 3]], True)
    assert plan_schedule(returning([0.25, 1]), FIELD, [(1, 1), (2, 2)]).tolist() == [0.25, 0]
    assert choose_sensors(returning({2, 1, 0}), DETECTION, 0.9).sensors == [0, 1, 2]


@pytest.fixture
def mission_with(write_scenario):
    """As on a live fleet, if there is a list for the reports."""

    def start(algorithms, reports=None, **keys):
        keys |= {subject: {"algorithm": f"mine:{subject}"} for subject in algorithms}
        given = {f"mine:{subject}": function for subject, function in algorithms.items()}
        loader = Loader(given=given, live=None if reports is None else Live(reports.append))
        return Mission(replace(load_scenario(write_scenario(**keys)), loader=loader))

    return start


SENSORS = {
    "sensors": {"positions": [[1, 3], [1.2, 3], [5, 3], [5.2, 3]], "range": 1.5, "capacity": 500},
    "missions": [{"id": "both", "lifetime": 1000, "points": [[1, 3.5]]}],
}


def test_the_sensors_of_a_mission_follow_a_users_schedule_and_allocation(mission_with):
    algorithms = {"schedule": returning([0, 0, 0.1, 0.3]), "allocate": returning([0, 1])}
    mission = mission_with(algorithms, **SENSORS)
    mission.run_to(25)
    assert mission.seen(MissionStatus)[0].awake == ("sensor1", "sensor2")
    woken = {s.sensor: s.time for s in mission.seen(SensorState) if s.awake and s.time > 3}
    assert woken == pytest.approx({"sensor3": 6, "sensor4": 18}, abs=0.1)


def test_on_a_live_fleet_the_default_plans_the_sensors_instead(mission_with, write_scenario):
    reports = []
    broken = {"schedule": lambda ground, duty: duty.fill(0), "allocate": lambda cover: 1 / 0}
    mission = mission_with(broken, reports, **SENSORS)
    plain = Mission(load_scenario(write_scenario(**SENSORS)))
    for each in (mission, plain):
        each.run_to(2)
    assert mission.seen(MissionStatus) == plain.seen(MissionStatus) != []
    assert [report.rpartition("; ")[2] for report in reports] == [
        "falling back to search",
        "falling back to anneal",
    ]


def test_on_a_live_fleet_only_the_failed_rounds_fall_back(mission_with):
    def fails_twice(problem):
        rounds.append(problem)
        if len(rounds) == 1:
            problem.energy[:] = 0
            raise SystemExit
        return "nonsense" if len(rounds) == 2 else [[], [0]]

    rounds, reports = [], []
    mission = mission_with(
        {"dispatch": fails_twice},
        reports,
        robots={"poses": [[1, 1], [3, 3]]},
        deploy={"algorithm": "none"},
        events=[at(1, 1.5, 1), at(10, 2, 1), at(20, 2.5, 1)],
    )
    served = [(event.status, event.robot) for event in settle(mission)]
    assert served == [(Status.SERVED, f"robot{number}") for number in (1, 1, 2)]
    assert [report.partition(" in place")[0].partition(" at ")[0] for report in reports] == [
        "the dispatch algorithm 'mine:dispatch' raised SystemExit",
        "the dispatch algorithm 'mine:dispatch' returned 'nonsense'",
    ]


@pytest.mark.parametrize("fails_at", [0, 5])
def test_on_a_live_fleet_all_robots_turn_to_scout_when_one_deployer_fails(mission_with, fails_at):
    class Huddles(Deployer):
        def __init__(self, name, context, seed):
            assert fails_at or name != "robot2"
            self.next_wake = fails_at if name == "robot2" else math.inf

        def receive(self, message, now):
            return []

        def wake(self, now):
            raise RuntimeError

    reports = []
    mission = mission_with({"deploy": Huddles}, reports, field={"size": [8, 3]})
    mission.run_to(60)
    places = sorted(mission.position(name)[0] for name in mission.scenario.starts)
    assert places == pytest.approx([2, 6], abs=0.5)
    assert ["another robot" in report for report in reports] == [False, True]


def test_a_packet_of_the_users_own_class_needs_the_simulator(mission_with):
    @dataclass(frozen=True)
    class Gossip(Packet):
        pass

    algorithm = deployer(Gossip("sensor0"))
    algorithm.sends = (Gossip,)
    assert run_deployment(algorithm, FIELD, [(5, 5)]).messages == 1
    with pytest.raises(AlgorithmError, match="sends Gossip, which has no ROS message"):
        mission_with({"deploy": algorithm}, reports=[])
