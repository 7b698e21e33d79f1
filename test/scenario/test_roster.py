"""The scenario's `roster`, and the start of a robot that it does not list."""

import pytest

from fleetsense import InputError, load_scenario
from fleetsense.core.geometry import Pose
from fleetsense.runner.processes import fleet_processes, host_processes
from fleetsense.scenario.unlisted import for_host

JOIN = {"at": 5, "join": "guest", "pose": [3, 2]}


@pytest.mark.parametrize(
    ("roster", "problem"),
    [
        ([{"at": 5}], "exactly one of join"),
        ([{"at": 5, "join": "guest"}], "add pose"),
        ([JOIN | {"join": "robot1"}], "is taken"),
        ([JOIN | {"pose": [0.15, 2], "model": "waffle"}], "no room for a waffle; the nearest"),
        ([JOIN | {"model": "wafle"}], "did you mean 'waffle'"),
        ([JOIN, {"at": 4, "retire": "guest"}], "has joined by 4 s"),
        ([{"at": 5, "retire": "robot1", "back_at": 9}], "goes with service"),
        ([{"at": 5, "service": "robot1", "back_at": 5}], "later than at"),
        ([{"at": 5, "retire": "robot1"}, {"at": 9, "admit": "robot1"}], "retired by then"),
        ([{"at": 5, "service": "robot1", "back_at": 9}, {"at": 7, "retire": "robot1"}], "until 9"),
    ],
)
def test_a_roster_that_cannot_be_played_is_refused(write_scenario, roster, problem):
    with pytest.raises(InputError, match=rf"scenario\.yaml.*roster.*{problem}"):
        load_scenario(write_scenario(roster=roster))


def test_a_run_starts_a_newcomer_as_a_user_would_and_switches_it_off(write_scenario, tmp_path):
    roster = [JOIN | {"model": "waffle"}, {"at": 20, "retire": "guest"}]
    scenario = load_scenario(write_scenario(roster=roster))
    (guest,) = (p for p in fleet_processes(scenario, tmp_path, 1.0) if p.robot == "guest")
    wanted = {"start_pose": "3.0 2.0 0.0", "robots.model": "waffle", "off_after": 30.0}
    assert wanted.items() <= guest.parameters.items()
    assert "guest" not in scenario.starts


def test_an_unlisted_robot_needs_a_pose_or_a_localiser(write_scenario):
    scenario = load_scenario(write_scenario())
    own = for_host(scenario, "guest", "3, 2, 1.5", "Waffle")
    assert (own.starts["guest"], own.profile_of("guest").model) == (Pose(3, 2, 1.5), "waffle")
    assert {p.parameters["start_pose"] for p in host_processes(own, "guest", {})} == {"3.0 2.0 1.5"}
    for name, pose, problem in [
        ("robot_1", "", "did you mean 'robot1'"),
        ("guest", "3 two", "is not a pose"),
        ("guest", "9 2 0", "no room"),
        ("base", "3 2", "is taken"),
        ("robot1", "3 2", "lists robot1"),
    ]:
        with pytest.raises(InputError, match=problem):
            for_host(scenario, name, pose, "")
    localised = load_scenario(write_scenario(robots={"count": 1, "pose_from": "amcl"}))
    assert for_host(localised, "guest", "", "").unlisted == {"guest": None}
