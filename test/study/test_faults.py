"""A sample of the fault campaign, the seeds that once broke it, and proof that it can fail."""

import math

import pytest
from support import at, settle

from fleetsense.core.protocol import DISPATCHER, SINK
from fleetsense.dispatch.messages import Status
from fleetsense.dispatch.server.dispatch_server import DispatchServer
from fleetsense.monitor.fleet_stop import StopLatch
from fleetsense.record.journal import Journal
from fleetsense.robot.energy.recharge import Recharger
from fleetsense.robot.event_task import EventTask
from fleetsense.robot.navigation import navigator
from fleetsense.robot.navigation.surroundings import Surroundings
from fleetsense.sim.storm import Noise, Storm
from fleetsense.study.faults import run_trial, trial
from fleetsense.study.faults.plan import Crash

ONCE_BROKEN = {
    "a robot forgot a visit that nobody had heard of": 5011,
    "a post closed a doorway": 5046,
    "a grid head dropped a robot whose order was still to be mailed": 751,
    "a robot that had given up on every dock kept to the nearest, where one lay dead": 982,
    "a visit was forgotten while the base and its grid head were both dead": 10763,
    "a dead robot that was never heard was taken for the living one beside it": 20149,
    "a robot waited at a blocked dock until the other was out of reach": 40311,
    "a robot that died at the edge of range held its event for two minutes": 50991,
}


@pytest.mark.parametrize("seed", [*range(2000, 2012), *ONCE_BROKEN.values()])
def test_nothing_is_lost_repeated_hit_or_stranded_and_the_fleet_settles(seed):
    verdict = run_trial(seed)
    assert verdict.breaches == ()
    assert verdict.served


@pytest.mark.parametrize("seed", range(2000, 2004))
def test_a_fleet_that_is_stopped_amid_faults_stands_and_then_catches_up(seed):
    verdict = run_trial(seed, with_stop=True)
    assert verdict.breaches == ()
    assert verdict.served


@pytest.mark.parametrize("seed", range(1000, 1003))
def test_the_same_holds_in_a_rough_world(seed):
    verdict = run_trial(seed, rough=True)
    assert verdict.breaches == ()
    assert verdict.served


def test_a_visit_from_afar_is_caught(monkeypatch):
    monkeypatch.setattr(navigator, "_ARRIVED", 0.9)
    assert any(found.startswith("falsely served") for found in run_trial(2000).breaches)


def test_a_fleet_that_ignores_the_stop_is_caught(monkeypatch):
    monkeypatch.setattr(StopLatch, "command", lambda *_, **__: [])
    assert any(found.startswith("disobeyed") for found in run_trial(2000, with_stop=True).breaches)


def test_a_robot_that_stalls_beside_a_dead_one_steps_back():
    """Otherwise it stands there until it gives up, after 180 s."""
    assert run_trial(30825).settled_after < 120


@pytest.mark.parametrize(
    ("breach", "seed", "owner", "method", "answer"),
    [
        ("lost", 5000, Journal, "current", []),
        ("collision", 5014, Surroundings, "safe_speed", math.inf),
        ("stranded", 40311, Recharger, "decide", None),
        ("unsettled", 5000, DispatchServer, "_run_round", None),
    ],
)
def test_a_fleet_with_a_part_taken_out_is_caught(monkeypatch, breach, seed, owner, method, answer):
    monkeypatch.setattr(owner, method, lambda *_: answer)
    assert any(found.startswith(breach) for found in run_trial(seed).breaches)


@pytest.mark.parametrize("forgets", [False, True])
def test_a_robot_that_forgets_a_visit_which_only_a_dead_head_heard_of_is_caught(
    monkeypatch, forgets
):
    keys = {
        "field": {"size": [3, 3]},
        "robots": {"poses": [[1, 1, 0]]},
        "deploy": {"algorithm": "none"},
        "dispatch": {"algorithm": "gridsd", "alpha": 3.5},
        "events": [at(6, 2, 1), at(6, 2, 2)],
    }
    crashes = [Crash(DISPATCHER, 8, 45), Crash("head1", 40, 42)]
    monkeypatch.setattr(trial, "draw_mission", lambda *_: keys)
    monkeypatch.setattr(trial, "draw_crashes", lambda *_: crashes)
    monkeypatch.setattr(trial, "draw_storm", lambda _, rng: Storm([], Noise(0, 0, 0, 0, 0, 1), rng))
    if forgets:
        monkeypatch.setattr(EventTask, "earlier_visits", lambda *_: ())
    kinds = {breach.partition(":")[0] for breach in run_trial(0).breaches}
    assert kinds == ({"served twice"} if forgets else set())


def test_a_restarted_sink_does_not_leave_a_robot_failed(simulate):
    mission = simulate(robots={"count": 1}, events=[at(40, 1, 1)])
    for time, action, name in (
        (2, mission.kill, "robot1"),
        (15, mission.kill, SINK),
        (20, mission.restart, "robot1"),
        (25, mission.restart, SINK),
    ):
        mission.run_to(time)
        action(name)
    assert settle(mission)[0].status is Status.SERVED
